"""What a schedule does on an imperfect device. The budget and the simulator both compute from this description.

The fidelity is |Tr(V†U) / 2ⁿ|², averaged over the noise. U is the evolution under the pulses and the whole
Hamiltonian, and V the evolution under what the recipe keeps. The losses that no sequence cancels multiply it.
"""
