"""Draws each ratio as a bar, scaled so that all the targets lie on one line."""

LABELS, WIDTH, ROW, TOP = 190, 720, 26, 34
BARS = WIDTH - LABELS - 110


def draw(ratios: dict[str, float | None], targets: dict[str, float]) -> str:
    shares = {key: (ratios[key] or 0) / target for key, target in targets.items()}
    unit = BARS / max([1.25, *shares.values()])
    height = TOP + ROW * len(targets) + 12
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" '
             'font-family="sans-serif" font-size="13" role="img">',
             "<title>Each measured ratio beside its target</title>",
             f'<rect width="{WIDTH}" height="{height}" fill="white"/>']
    for row, (key, share) in enumerate(shares.items()):
        y, ratio = TOP + row * ROW, ratios[key]
        value = "not measured" if ratio is None else f"{ratio:.3g} of {targets[key]:g}"
        parts += [f'<text x="{LABELS - 10}" y="{y + 15}" text-anchor="end">{key}</text>',
                  f'<rect x="{LABELS}" y="{y}" width="{share * unit:.1f}" height="20" '
                  f'fill="{"#2b6cb0" if share >= 1 else "#dd8a2e"}"/>',
                  f'<text x="{LABELS + max(share, 1) * unit + 8:.1f}" y="{y + 15}">{value}</text>']
    x = f"{LABELS + unit:.1f}"
    parts += [f'<path d="M{x} {TOP - 8}V{height - 14}" stroke="black" stroke-dasharray="4 3"/>',
              f'<text x="{x}" y="{TOP - 14}" text-anchor="middle">target</text>', "</svg>"]
    return "\n".join(parts) + "\n"
