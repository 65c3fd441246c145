"""The exact characteristic polynomial of a closed loop, from the plant and F alone."""

from morgan_search.algebra.krylov import resolvent_numerator
from morgan_search.algebra.matrix import QQ, Matrix, Poly
from morgan_search.algebra.polynomials import entry_polynomials, interpolate
from morgan_search.model.plant import Plant


def characteristic_polynomial(plant: Plant, F: Matrix) -> Poly:
    """det(sI − A − BF), as χ(s)·det(I − F·(sI − A)⁻¹·B) with χ = det(sI − A).

    Exact gains can have thousands of digits. This way they enter only ℓ×ℓ determinants.
    """
    A, B = QQ.matrix(plant.A), QQ.matrix(plant.B)
    chi = A.charpoly()
    F, denominator = F.cleared()
    gain = entry_polynomials([F @ term for term in resolvent_numerator(A, B, chi)])
    start = -A.height // 2
    while roots := [s for s in range(start, start + A.height + 1) if not chi(s)]:
        start = roots[-1] + 1
    values = []
    for s in range(start, start + A.height + 1):
        scale = chi(s)
        difference = QQ.identity(B.width) * (scale * denominator) - QQ.matrix(
            [[p(s) for p in row] for row in gain]
        )
        values.append(difference.det() / scale ** (B.width - 1))
    return interpolate(start, values) / denominator**B.width
