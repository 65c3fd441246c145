"""The exact characteristic polynomial of A + BF, from its images modulo enough primes."""

from collections.abc import Iterator

from flint import fmpq_poly, fmpz, fmpz_poly, nmod, nmod_mat, nmod_poly

from morgan_search.algebra.matrix import Matrix, Poly, beside
from morgan_search.deadline import checkpoint


def _primes() -> Iterator[int]:
    return (p for p in range(2**62 - 1, 0, -2) if fmpz(p).is_prime())


def feedback_charpoly(A: Matrix, B: Matrix, F: Matrix) -> Poly:
    """det(sI − A − BF), which is also the determinant of [sI − A, −B; −F, I].

    Clearing each row of that matrix makes it a polynomial with integer coefficients, and none
    exceeds the product of the rows' sums of absolute values. So the denominators of F count once
    for each input, where those of A + BF would count once for each state.
    """
    scale, bound = 1, 2
    for row in (*beside(A, B).rows(), *F.rows()):
        nonzero = [x for x in row if x]
        denominator = int(fmpq_poly(nonzero).denom())
        scale *= denominator
        bound *= int(denominator * sum(map(abs, nonzero), 1))
    cleared = [M.raw.numer_denom() for M in (A, B, F)]
    found, modulus, primes = fmpz_poly(), 1, (p for p in _primes() if scale % p)
    while modulus <= bound:
        checkpoint()
        p = next(primes)
        a, b, f = (nmod_mat(top, p) / nmod(bottom, p) for top, bottom in cleared)
        error = (a + b * f).charpoly() * (scale % p) - nmod_poly(found, p)
        found += fmpz_poly([int(c) for c in (error * pow(modulus, -1, p)).coeffs()]) * modulus
        modulus *= p
    return fmpq_poly([c - modulus if 2 * c > modulus else c for c in found.coeffs()]) / scale
