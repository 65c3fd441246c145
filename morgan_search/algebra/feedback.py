"""The exact characteristic polynomial of A + BF."""

from morgan_search.algebra.krylov import resolvent_numerator
from morgan_search.algebra.matrix import QQ, Matrix, Poly
from morgan_search.algebra.modular import feedback_charpoly
from morgan_search.algebra.polynomials import entry_polynomials, interpolate, monic
from morgan_search.deadline import checkpoint


def loop_polynomial(A: Matrix, B: Matrix, F: Matrix) -> Poly:
    """det(sI − A − BF), in the way that is quickest for its size and the length of its numbers."""
    short = F.digits() <= 1000
    if F.field != QQ or (A.height <= 40 if short else B.width > 12):
        return (A + B @ F).charpoly()
    if short and B.width > 6:
        return feedback_charpoly(A, B, F)
    return _by_return_difference(A, B, F)


def _by_return_difference(A: Matrix, B: Matrix, F: Matrix) -> Poly:
    """χ(s)·det(I − F·(sI − A)⁻¹·B), with χ = det(sI − A).

    Exact gains can have thousands of digits. This way they enter only ℓ×ℓ determinants.
    """
    # In the variable t = a·s everything is an integer, which spares the gcds.
    (A, a), (B, b) = A.cleared(), B.cleared()
    (F, f), chi = F.cleared(), A.charpoly()
    gain = entry_polynomials([F @ term for term in resolvent_numerator(A, B * a, chi)])
    start = -A.height // 2
    while roots := [t for t in range(start, start + A.height + 1) if not chi(t)]:
        start = roots[-1] + 1
    values = []
    for t in range(start, start + A.height + 1):
        checkpoint()
        identity = QQ.identity(B.width) * (chi(t) * b * f)
        difference = identity - QQ.matrix([[p(t) for p in row] for row in gain])
        values.append(difference.det() / chi(t) ** (B.width - 1))
    return monic(interpolate(start, values))(QQ.poly([0, a])) / a**A.height
