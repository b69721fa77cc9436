"""format-labels.md."""
import math
from collections import defaultdict

from .conventions import Extent, require, rows, signed
from .decisions import Cell, Decisions, model


def mix(h: int, *values: int) -> int:
    for value in values:
        h = ((h << 13 | h >> 19) ^ value) * 0x9e3779b1 % 2**32
    return h


class LabelBlock:
    def __init__(self, stream: bytes, extent: Extent, size: int) -> None:
        self.stream, self.extent, self.size = Decisions(stream), extent, size
        self.width, self.area = extent[0], extent[0] * extent[1]
        self.cells, self.distances = model(), model()
        self.ids: list[int] = []  # By place, so far.
        self.labels: list[int] = []  # By id.
        self.id_of: dict[int, int] = {}
        self.follower: dict[int, int] = {}
        self.shift = 32 - min(math.prod(extent).bit_length() + 1, 20)
        self.seen: dict[int, int] = defaultdict(int)
        self.alike: dict[int, int] = defaultdict(int)
        self.match = self.length = self.source = self.step = self.close = 0
        self.even = self.new = 1
        self.copied = {"above": 0, "behind": 0}

    def read(self) -> list[int]:
        for z, y in rows(self.extent[::-1]):
            if (y and self.copy("above", self.width)) or (z and self.copy("behind", self.area)):
                continue
            for start in range(0, self.width, 16):
                columns = range(start, min(start + 16, self.width))
                if not self.stretch(columns, y, z):
                    for x in columns:
                        self.ids.append(self.place(x, y, z) if self.ids else self.new_label(0, 0))
        return [self.labels[id] for id in self.ids]

    def hashed(self, *values: int) -> Cell:
        return self.cells["hashed", mix(*values) >> 20]

    def copy(self, which: str, distance: int) -> int:
        last = self.copied[which]
        self.copied[which] = self.stream.decide(2 if last else -2, self.cells["copy", which, last])
        if self.copied[which]:
            start = len(self.ids) - distance
            self.ids += self.ids[start:start + self.width]
            self.match = 0
        return self.copied[which]

    def stretch(self, columns: range, y: int, z: int) -> int:
        ids, p, count = self.ids, len(self.ids), len(columns)
        if p < 16:
            return 0
        level = ids[p - self.width if columns[0] == 0 and y else p - 1]

        def is_level(start: int, length: int) -> bool:
            return ids[start:start + length] == [level] * length

        if not (is_level(p - self.width, count) if y else is_level(p - 4, 4)):
            return 0
        behind = 0 if z == 0 else 1 if is_level(p - self.area, count) else 2
        self.even = self.stream.decide(1, self.cells["stretch", behind, self.even])
        if self.even:
            ids += [level] * count
            self.match += count if self.match else 0
        return self.even

    def place(self, x: int, y: int, z: int) -> int:
        ids, p, cells = self.ids, len(self.ids), self.cells
        if y == 0:
            w, n, nw, ne = (ids[max(p - back, 0)] for back in (1, 2, 3, 1))
        else:
            n = ids[p - self.width]
            w, nw = (ids[p - 1], ids[p - self.width - 1]) if x else (n, n)
            ne = ids[p - self.width + 1] if x + 1 < self.width else n
        b = ids[p - self.area] if z else w

        slot = mix(1, w, n, nw, ne) >> self.shift
        seen, self.seen[slot] = self.seen[slot], p
        if y or (self.length == 0 and seen and ids[seen - 1] == w):
            self.match = seen

        def agrees(distance: int) -> bool:
            return self.match >= distance and ids[self.match - distance] == ids[p - distance]

        trust = 0
        if agrees(1):
            trust = 1 + (agrees(2) + agrees(2 * self.width) if y
                         else (self.length > 1) + (self.length > 15))
        matched = ids[self.match] if self.match else w

        c = matched if trust else w
        candidates = [c, w, n, b, ne, nw, self.follower.get(w, w)]
        pattern = (c == w, c == n, w == n, n == ne, w == nw, n == nw, b == w, b == n)
        for source, id in enumerate(candidates):
            if id not in candidates[:source] and self.stream.decide(
                    0, cells["pattern", source, pattern],
                    cells["trust", source, trust, self.source], self.hashed(2, w, n, id)):
                break
        else:
            source, id = 7, self.another(w, matched)

        self.source, self.step = source, (id - w) % 2**32
        if id != w:
            self.follower[w] = id
        right = id == matched or (source == 7 and self.close)
        self.length = self.length + 1 if self.match and right else 0
        self.match += 1 if self.match else 0
        return id

    def another(self, w: int, matched: int) -> int:
        stream, cells, known = self.stream, self.cells, len(self.labels)
        if self.size >= 4:
            self.close = stream.decide(0, cells["close", self.length > 0])
            if self.close:
                label = (self.labels[matched] + stream.signed(self.distances)) % 256**self.size
                return self.id_of[label] if label in self.id_of else self.add(label)
        self.new = stream.decide(0, cells["new", self.new])
        if self.new:
            return self.new_label(self.labels[w], self.labels[matched])
        v = 1
        if known > 1024 and stream.decide(0, cells["nearby"]):
            for _ in range(9):
                v = 2 * v + stream.decide(0, cells["step", v], self.hashed(4, self.step, v))
            id = w + signed(v - 512)
        else:
            width = known.bit_length()
            while width > 1 and stream.decide(0, cells["width", width]):
                width -= 1
            for _ in range(width - 1):
                v = 2 * v + stream.decide(0, cells["prefix", width, v])
            id = v - 1
        require(0 <= id < known, "a label is not known")
        return id

    def new_label(self, *labels: int) -> int:
        similar, agree, known = list(labels), [True, True], len(self.labels)
        v, prefix = 0, 1
        for k, b in enumerate(reversed(range(8 * self.size))):
            if not agree[1] and k in (12, 16, 20, 24, 28, 32):
                u = v % 2**(k - 1)
                slot = mix(3, u, k) >> self.shift
                alike, self.alike[slot] = self.alike[slot], known
                if alike < known and (self.labels[alike] >> b + 1) % 2**(k - 1) == u:
                    similar[1], agree[1] = self.labels[alike], True
            hints = [1 + (label >> b & 1) if ok else 0 for label, ok in zip(similar, agree)]
            bit = self.stream.decide(0, self.cells["byte", b // 8, prefix],
                                     self.cells["agreement", b, hints[0], hints[1]])
            v, prefix = 2 * v + bit, 2 * prefix + bit if b % 8 else 1
            if k:
                agree = [hint == 1 + bit for hint in hints]
        return self.add(v)

    def add(self, label: int) -> int:
        require(label not in self.id_of, "a new label is an old one")
        self.id_of[label] = len(self.labels)
        self.labels.append(label)
        return self.id_of[label]


def read_labels(stream: bytes, extent: Extent, size: int) -> bytes:
    """The block's samples, with `size` bytes for each place."""
    labels = LabelBlock(stream, extent, size).read()
    return b"".join(label.to_bytes(size, "little") for label in labels)
