"""Goals that hold through pulses of finite width."""
