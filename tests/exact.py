"""The P-SV equations integrated by matrix exponentials in high precision: slow, and independent of the kernels."""

import mpmath as mp


def _system(p, vp, vs, density):
    """d/dz of (ux, uz, shear, normal) over omega, for exp(i omega (t - p x)), with stresses over omega."""
    mu = density * vs**2
    modulus = density * vp**2
    lam = modulus - 2 * mu
    ip = 1j * p
    return mp.matrix(
        [
            [0, ip, 1 / mu, 0],
            [ip * lam / modulus, 0, 0, 1 / modulus],
            [-density + p**2 * (modulus - lam**2 / modulus), 0, 0, ip * lam / modulus],
            [0, -density, ip, 0],
        ]
    )


def _upgoing_forms(model, omega, p, state=None):
    """The half-space's up-going P and S amplitudes (rows) for the two motions that the surface allows (columns)."""
    q = mp.sqrt(mp.mpc(1 / mp.mpf(model.water_vp) ** 2 - p**2))
    phase = omega * q * model.water_depth
    heave = mp.cos(phase)
    if state is None:
        state = mp.matrix([[1, 0], [0, heave], [0, 0], [0, -model.water_density * mp.sin(phase) / q]])
    rows = [[mp.mpf(x) for x in row] for row in zip(model.thickness, model.vp, model.vs, model.density, strict=True)]
    for thickness, *solid in rows[:-1]:
        state = mp.expm(_system(p, *solid) * omega * thickness) * state
    system = _system(p, *rows[-1][1:])
    qp, qs = (mp.conj(mp.sqrt(mp.mpc(1 / v**2 - p**2))) for v in rows[-1][1:3])
    projected = []
    for q, other_q in ((qp, qs), (qs, qp)):  # project on the eigenvalue +i q
        projector = (system + 1j * q * mp.eye(4)) * (system**2 + other_q**2 * mp.eye(4))
        projected.append((projector * state)[0, :] / (2j * q * (other_q**2 - q**2)))
    return projected, heave, qs


def rayleigh_root(model, period, near):
    """Return the phase velocity nearest to `near`, and the ellipticity there."""
    omega = 2 * mp.pi / period
    with mp.workdps(40 + int(omega / near * model.thickness.sum())):

        def secular(c):
            (p_form, s_form), _, _ = _upgoing_forms(model, omega, 1 / c)
            return (p_form[0] * s_form[1] - p_form[1] * s_form[0]).imag

        c = mp.findroot(secular, (mp.mpf(near) * (1 - 1e-9), mp.mpf(near) * (1 + 1e-9)), verify=False)
        (form, _), heave, _ = _upgoing_forms(model, omega, 1 / c)
        return float(c), float((form[1] / (form[0] * heave)).imag)


def plane_wave(model, frequency, p, phase):
    """Return the radial and vertical spectra for an incident wave of unit displacement, with its delay left in."""
    with mp.workdps(60):
        (p_form, s_form), heave, qs = _upgoing_forms(model, 2 * mp.pi * frequency, mp.mpf(p))
        wanted = [p * model.vp[-1], 0] if phase == "P" else [0, qs * model.vs[-1]]
        slip, lift = mp.lu_solve(mp.matrix([list(p_form), list(s_form)]), mp.matrix(wanted))
        return complex(slip), complex(-lift * heave)


def loaded_surface(model, omega, p):
    """Return omega times the downward displacement under a unit pressure that travels with slowness p."""
    forms = _upgoing_forms(model, omega, p, mp.matrix([[1, 0, 0], [0, 1, 0], [0, 0, 0], [0, 0, -1]]))[0]
    motion = mp.lu_solve(mp.matrix([list(form)[:2] for form in forms]), mp.matrix([-form[2] for form in forms]))
    return float(motion[1].real)
