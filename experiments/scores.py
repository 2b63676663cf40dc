"""A module's scores as rows and as a table for the terminal."""

from typing import Any

from experiments.folders import Summary, columns_of


def recording_rows(module: Any) -> list[dict[str, Any]]:
    return [
        {"corpus": row.corpus, "recording": row.name} | {name: float(x) for name, x in row.scores.items()}
        for row in module.results
    ]


def plain_summary(module: Any) -> Summary:
    """Without NumPy scalars, which a checkpoint may not hold."""
    return {
        str(corpus): {name: float(score) for name, score in scores.items()}
        for corpus, scores in module.summary.items()
    }


def text_table(summary: Summary) -> str:
    names = columns_of(summary.values())
    rows = [["corpus", *names]]
    for corpus, scores in summary.items():
        rows.append([corpus, *(f"{scores[name]:.3f}" if name in scores else "-" for name in names)])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
