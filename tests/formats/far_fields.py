"""One tilted, elliptical source, written out by hand in each format."""

import numpy as np

THETA, PHI = np.arange(0.0, 181, 15), np.arange(0.0, 361, 30)
ETA = 376.730313412
MOMENT = np.array([1.0, 0.6j, 0.4])


def field(theta, phi):
    """Of a short current, moved off the origin."""
    t, p = np.radians(theta), np.radians(phi)
    x, y, z = MOMENT
    wave = np.exp(0.7j * np.sin(t) * np.cos(p)) * (2 + np.cos(t))
    return (np.cos(t) * (x * np.cos(p) + y * np.sin(p)) - z * np.sin(t)) * wave, (
        y * np.cos(p) - x * np.sin(p)
    ) * wave


def expected(pattern):
    return np.stack(field(np.degrees(pattern.theta)[:, None], np.degrees(pattern.phi)), -1)


def parts(*values):
    return " ".join(f"{x.real:.8e} {x.imag:.8e}" for x in values)


def gain_db(power, watts):
    return 10 * np.log10(4 * np.pi * power / (2 * ETA * watts) + 1e-30)


def ffd():
    rows = "".join(f"{parts(*field(t, p))}\n" for t in THETA for p in PHI - 180)
    return f"0 180 13\n-180 180 13\nFrequencies 2\nFrequency 1e10\n{rows}Frequency 1.1e10\n{rows}"


def ffs():
    header = "// CST Farfield Source File\n \n// Version:\n3.0\n\n// Data Type\nFarfield\n\n// #Frequencies\n2\n\n"
    header += "// Position\n0 0 1e-3\n\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n// Power\n-1\n0.4\n0.5\n1e10\n\n-1\n0.4\n0.5\n1.1e10\n"
    rows = "".join(f"{p} {t} {parts(*field(t, p))}\n" for p in PHI for t in THETA)
    return header + 2 * f"\n// >> Total\n13 13\n\n// >> Phi, Theta\n{rows}"


def cst_ascii(first="Theta", second="Phi  "):
    text = f"Theta [deg.]  Phi   [deg.]  Abs(E   )[dBV/m ]   Abs({first})[dBV/m ]  Phase({first})[deg.]  Abs({second})[dBV/m ]  Phase({second})[deg.]  Ax.Ratio[dB    ]\n{'-' * 90}\n"
    for p in PHI[:-1]:
        for t in THETA:
            a, b = field(t, p)
            a, b = ((a - 1j * b) / 2**0.5, (a + 1j * b) / 2**0.5) if first == "Left " else (a, b)
            text += (
                f"{t} {p} 0 "
                + " ".join(
                    f"{20 * np.log10(abs(x) + 1e-10):.7f} {np.angle(x, deg=True) % 360:.6f}"
                    for x in (a, b)
                )
                + " 40\n"
            )
    return text


def ffe():
    text = "##File Type: Far field\n##File Format: 8\n** a comment\n\n"
    for hertz in ("1.0E+010", "1.1E+10"):
        text += f"#Configuration Name: One\n#Request Name: Far\n#Frequency: {hertz}\n#Coordinate System: Spherical\n#No. of Theta Samples: 13\n#No. of Phi Samples: 13\n#Result Type: Gain\n#No. of Header Lines: 1\n"
        text += '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)""Gain(Theta)""Gain(Phi)" "Gain(Total)"\n'
        for p in PHI:
            for t in THETA:
                a, b = np.abs(field(t, p)) ** 2
                text += (
                    f"{t} {p} {parts(*field(t, p))} "
                    + " ".join(f"{gain_db(x, 0.25):.8f}" for x in (a, b, a + b))
                    + "\n"
                )
    return text


def nec():
    text = "NUMERICAL ELECTROMAGNETICS CODE\n DATA CARD No: 3 RP 0 13 13 1000\n FREQUENCY : 1.0000E+04 MHz\n INPUT POWER = 2.5E-01 Watts\n"
    text += " ---- RADIATION PATTERNS ----\n\n RANGE: 1.0E+02 METERS\n EXP(-JKR)/R: 1.0E-02 AT PHASE: 40.00 DEGREES\n ---- ANGLES ----\n THETA PHI\n DEGREES DEGREES\n"
    for p in PHI:
        for t in -THETA:
            seen = np.array(field(t, p)) * 0.01 * np.exp(1j * np.radians(40))
            text += (
                f"{t:8.2f} {p:8.2f} -999.99-999.99 1.0 0.5 10.0 {'RIGHT' if t else ''} "
                + " ".join(f"{abs(x):.7E} {np.angle(x, deg=True):.5f}" for x in seen)
                + "\n"
            )
    return text + "\n DATA CARD No: 4 EN\n"


def cut(kind=3):
    text = ""
    for p in PHI[:6]:
        text += f"{'' if p else 'Field data'}\n-180 15 25 {p} {kind} 1 2\n"
        for t in np.arange(-180, 181, 15):
            a, b = np.array(field(t, p)) * np.sqrt(4 * np.pi / (2 * ETA))
            x, y = (
                a * np.cos(np.radians(p)) - b * np.sin(np.radians(p)),
                a * np.sin(np.radians(p)) + b * np.cos(np.radians(p)),
            )
            text += (
                parts(
                    *{1: (a, b), 2: ((x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5), 3: (x, y)}[kind]
                )
                + "\n"
            )
    return text


def report():
    text = '"Freq [GHz]","Phi [deg]","Theta [deg]","re(rEPhi) [mV]","im(rEPhi) [mV]","mag(rETheta) [V]","ang_deg(rETheta) [deg]"\n'
    for p in PHI:
        for t in THETA:
            a, b = field(t, p)
            text += f"10,{p},{t},{1e3 * b.real:.6f},{1e3 * b.imag:.6f},{abs(a):.9f},{np.angle(a, deg=True):.7f}\n"
    return text


def wide_report():
    names = [
        f"{f}(rE{x}) [V] - Freq='10GHz' Phi='{p:g}deg'"
        for p in PHI
        for x in ("Theta", "Phi")
        for f in ("re", "im")
    ]
    rows = (f"{t}," + ",".join(parts(*field(t, p)).replace(" ", ",") for p in PHI) for t in THETA)
    return ",".join(f'"{x}"' for x in ["Theta [deg]", *names]) + "\n" + "\n".join(rows) + "\n"


FILES = {
    "a.ffd": ffd(),
    "a.ffs": ffs(),
    "a.txt": cst_ascii(),
    "circular.txt": cst_ascii("Left ", "Right"),
    "a.ffe": ffe(),
    "a.out": nec(),
    **{f"icomp{n}.cut": cut(n) for n in (1, 2, 3)},
    "long.csv": report(),
    "wide.csv": wide_report(),
}
