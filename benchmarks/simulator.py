"""The paper's experiment beside a plain QuTiP loop, and the simulator's memory."""

import numpy as np
import qutip
from common import EXAMPLES, ddlang, fastest, spec, table

POINTS = 200


def qutip_loop():
    """A point is one dense expm and 16 layers of pulses. Building the operators is not timed."""
    rng, sigma = np.random.default_rng(0), [qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()]

    def on(factors):
        return qutip.tensor([factors.get(qubit, qutip.qeye(2)) for qubit in range(7)]).to("dense")

    terms = [on({q: s}) for q in range(7) for s in sigma]
    terms += [on({q: sigma[2], q + d: sigma[2]}) for d in range(1, 5) for q in range(7 - d)]
    hamiltonian = sum(rng.uniform(-1, 1) * term for term in terms)
    layers = [on({q: (-0.5j * rng.normal(np.pi, 0.05) * sigma[k % 2]).expm() for q in range(7)}) for k in range(16)]

    def points():
        for slot in np.linspace(0.005, 0.05, POINTS):
            wait, total = (-1j * slot * hamiltonian).expm(), on({})
            for layer in layers:
                total = wait @ (layer @ total)
            total.tr()

    return fastest(points, 2) / POINTS


def main():
    text = (EXAMPLES / "bilinear.dd").read_text()
    peer, ours = qutip_loop(), ddlang("simulate", text, runs=2)
    table(
        ["Points", "ddlang, whole process", "QuTiP, for one point", "Speed-up"],
        [["10,000", f"{ours.seconds:.1f} s", f"{peer * 1000:.1f} ms", f"{peer * 10_000 / ours.seconds:.1f}"]],
    )

    rows, drawn = [], "at uniform(-1 rad/us, 1 rad/us)"
    for qubits, draws in [(4, 1_000), (4, 30_000), (20, 1)]:
        job = spec(
            f"layout line({qubits})",
            [f"X, Y, Z on qubits {drawn}", f"ZZ on edges {drawn}"],
            "suppress rest; slot 20 ns",
        )
        cost = ddlang("simulate", f"{job}simulation s {{ realizations {draws} }}", "--workers", 1, runs=1)
        rows.append([qubits, f"{draws:,}", f"{cost.seconds:.1f} s", f"{cost.megabytes:.0f} MB"])
    table(["Qubits", "Draws", "Time on one worker", "Memory"], rows)


if __name__ == "__main__":
    main()
