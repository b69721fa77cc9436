"""format-details.md: bands with tables."""
import numpy as np

from .conventions import Real, f32, rows
from .planes import Planes
from .symbols import Symbols, context


def read_line(stream: Symbols, planes: Planes, wide: bool) -> np.ndarray:
    places, flat = planes.places[0, 0], planes.flat

    def around(name: str) -> np.ndarray:
        own, ww, ee = planes.sizes(places, f"{name} {name}.WW {name}.EE")
        return 0.5 * own + 0.25 * (ww + ee)

    parent, channel = around("parent"), around("channel")
    values, trail, last = np.zeros(len(places), np.int64), f32(0), -1
    for x in np.flatnonzero(planes.refined[0, 0]).tolist():
        trail, last, place = trail if x == last + 1 else f32(0), x, places[x]
        w = abs(flat[place - 1])
        m = 0.3 * w + 0.15 * abs(flat[place - 2]) + 0.3 * trail
        if "parent" in planes.present:
            m = m + 0.125 * parent[x]
        if "channel" in planes.present:
            m = 0.75 * m + 0.25 * channel[x]
        trail += 0.125 * (w + 2.0**-20 - trail)
        flat[place] = values[x] = stream.wide(m) if wide else stream.read(context(m))
    return values


def read_rows(stream: Symbols, planes: Planes, wide: bool) -> np.ndarray:
    sources = [("B BE BS", 0.375)] if planes.has_slices else []
    sources += [(f"{name} {name}.E {name}.S", 0.25 if name == "channel" else 0.125)
                for name in ("parent", "first", "second", "channel") if name in planes.present]
    weight = f32(planes.has_rows + sum(v for _, v in sources))
    values = np.zeros(planes.refined.shape, np.int64)
    for z, y in rows(values.shape):
        columns = np.flatnonzero(planes.refined[z, y])
        if not columns.size:
            continue
        places, odd = planes.places[z, y, columns], columns % 2 == 1
        k = np.zeros(len(places), f32)
        if planes.has_rows:
            n, nw, ne, nn, nww, nee, nnw, nne = planes.sizes(places, "N NW NE NN NWW NEE NNW NNE")
            k = 0.34375 * n + 0.140625 * ((nw + ne) + nn) + 0.0625 * ((nww + nee) + (nnw + nne))
        for names, v in sources:
            own, e, s = planes.sizes(places, names)
            k += v / 2 * own + v / 4 * (e + s)

        def read(some: np.ndarray, m: np.ndarray) -> None:
            planes.flat[places[some]] = values[z, y, columns[some]] = stream.batch(m, wide)

        read(~odd, k[~odd] * (1 / max(weight, f32(0.125))))
        w, e = planes.sizes(places[odd], "W E")
        read(odd, (k[odd] + 0.625 * (w + e)) * (1 / (weight + 1.25)))
    return values


def read_with_tables(stream: Symbols, planes: Planes, real: Real) -> np.ndarray:
    read = read_rows if planes.has_rows or planes.has_slices else read_line
    return read(stream, planes, wide=real is not f32)
