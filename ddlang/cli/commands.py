"""The commands."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from .. import pipeline
from ..backends import Job, registry
from ..ir import limits, table
from ..ir.diagnostics import Error, Mistakes, error, listing, plural
from ..ir.effort import Effort
from ..ir.problem import Problem, Program
from ..ir.schedule import Schedule
from ..language import files, program
from ..language.recipes import read_table
from ..report import effective, summary
from ..verify import judge
from . import terminal
from .writing import write

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Spec = Annotated[Path, typer.Argument(metavar="SPEC", help="A .dd file.")]
Specs = Annotated[list[Path], typer.Argument(metavar="SPEC...", help="One or more .dd files.")]
RecipeName = Annotated[str | None, typer.Option("--recipe", metavar="NAME", help="Needed where there are several.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Override a `let` constant.")]
Level = Annotated[int, typer.Option("--effort", min=1, metavar="N", help="Search N times longer.")]
Output = Annotated[Path | None, typer.Option("-o", "--output", metavar="PATH", help="The suffix gives the format.")]

_PICTURES = ("png", "svg", "pdf")


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"ddlang {version('ddlang')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Compile a device and its goals to a verified dynamical-decoupling sequence."""


def _overrides(settings: list[str] | None) -> dict[str, str]:
    for setting in settings or []:
        if "=" not in setting:
            raise typer.BadParameter("write NAME=VALUE, as in J=3MHz", param_hint="--set")
    return {name.strip(): value for name, _, value in (setting.partition("=") for setting in settings or [])}


def _problem(spec: Path, recipe: str | None, settings: list[str] | None) -> Problem:
    loaded = program.load(files.read(spec, limits.SPEC_BYTES), _overrides(settings))
    problem = loaded.problem(recipe)
    terminal.show(loaded.warnings[problem.recipe.name])
    return problem


def _build(problem: Problem, level: int) -> pipeline.Compilation:
    with terminal.progress() as tell:
        return pipeline.build(problem, Effort(level, tell))


def _suffix(path: Path, known: tuple[str, ...]) -> str:
    if (suffix := path.suffix.lower()[1:]) not in known:
        raise typer.BadParameter(f"the suffix must be one of .{', .'.join(known)}", param_hint="-o")
    return suffix


@app.command()
def compile(
    spec: Spec,
    recipe: RecipeName = None,
    to: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="json, csv, qasm3, qasm2, ibm, openpulse or q1asm.")
    ] = None,
    output: Output = None,
    settings: Settings = None,
    effort: Level = 1,
) -> None:
    """Find a sequence, verify it, and report on it or write it out."""
    try:
        backend = registry.find(to) if to else registry.for_suffix(output.suffix) if output else None
    except Error as failure:
        [problem] = failure.diagnostics
        raise typer.BadParameter(f"{problem.message}; {problem.help}") from None
    if backend and backend.folder and not output:
        raise typer.BadParameter(f"`{to}` is a folder of files; name it with -o")
    if output and output.resolve() == spec.resolve():
        raise typer.BadParameter("this would overwrite the spec", param_hint="-o")
    compiled = _build(_problem(spec, recipe, settings), effort)
    report = summary.report(compiled)
    emitted = backend.emit(Job(compiled.schedule, compiled.problem)) if backend else report
    if not output:
        sys.stdout.write(str(emitted))
    elif isinstance(emitted, str):
        write({output: emitted})
    else:
        write({output / name: text for name, text in emitted.items()})
        if stale := sorted(path.name for path in output.glob("*") if path.name not in emitted):
            terminal.note(f"warning: `{output}` also holds files that are not from this compile: {listing(stale)}\n")
    if backend:
        sys.stderr.write(report)


@app.command()
def check(specs: Specs, settings: Settings = None) -> None:
    """Report every mistake in the specs, without searching."""
    mistakes = Mistakes()
    for spec in specs:
        with mistakes.caught():
            loaded = program.check(files.read(spec, limits.SPEC_BYTES), _overrides(settings))
            terminal.show(dict.fromkeys(w for found in (loaded.warnings.values() if loaded else ()) for w in found))
            pipeline.precheck(loaded.problems.values() if loaded else ())
            typer.echo(f"{spec}: ok")
    mistakes.check()


@app.command()
def explain(
    spec: Spec,
    recipe: RecipeName = None,
    term: Annotated[str | None, typer.Option(metavar="NAME", help="Show only why this term ends as it does.")] = None,
    string: Annotated[str | None, typer.Option(metavar="TEXT", help='The same for one string, as "ZZ on 0-1".')] = None,
    settings: Settings = None,
    effort: Level = 1,
) -> None:
    """Show each stage's result, and why each term ends as it does."""
    from ..report import explanation

    if term and string:
        raise typer.BadParameter("give --term or --string, not both")
    sys.stdout.write(explanation.explain(_build(_problem(spec, recipe, settings), effort), term, string))


@app.command()
def simulate(
    spec: Spec,
    simulation: Annotated[str | None, typer.Option(metavar="NAME", help="Needed where there are several.")] = None,
    to: Annotated[str | None, typer.Option(metavar="csv", help="Print CSV in place of the table.")] = None,
    output: Output = None,
    log: Annotated[bool, typer.Option("--log", help="Draw the infidelity on a log scale.")] = False,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes; default all cores.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    settings: Settings = None,
    effort: Level = 1,
) -> None:
    """Play the compiled recipes on a simulated device."""
    from ..backends import figures
    from ..backends.simulator import output as results
    from ..backends.simulator import runner
    from ..experiments import experiment
    from .checkpoints import checkpoint

    if to not in (None, "csv"):
        raise typer.BadParameter("the only format is csv", param_hint="--to")
    kind = _suffix(output, ("csv", *_PICTURES)) if output else None
    if kind in _PICTURES:
        figures.require()
    with terminal.progress() as tell:
        planned = experiment(
            files.read(spec, limits.SPEC_BYTES), simulation, _overrides(settings), Effort(effort, tell)
        )
        terminal.show(planned.warnings)
        with checkpoint(planned.fingerprint()) as store:
            rows = runner.run(planned, store, workers, scheduler, tell)
    if output and kind:
        write(
            {
                output: results.as_csv(planned, rows)
                if kind == "csv"
                else figures.render(results.draw(planned, rows, log), kind)
            }
        )
    sys.stdout.write(results.as_csv(planned, rows) if to and kind != "csv" else results.as_table(planned, rows))


@app.command()
def verify(
    spec: Spec,
    stored: Annotated[Path, typer.Argument(metavar="TABLE", help="A pulse table, from any source.")],
    recipe: RecipeName = None,
    settings: Settings = None,
) -> None:
    """Hold a pulse table against a recipe's goals."""
    schedule = read_table(stored)
    loaded = program.load(files.read(spec, limits.SPEC_BYTES), _overrides(settings))
    problem = loaded.problem(recipe or (schedule.recipe if schedule.recipe in loaded.problems else None))
    terminal.show([*loaded.warnings[problem.recipe.name], *pipeline.timing_mismatches(schedule, problem)])
    verdict = judge(schedule, problem)
    typer.echo(f"{stored} {'fails' if verdict.failures else 'meets'} recipe {problem.recipe.name}")
    typer.echo("\n".join(effective.outcomes(verdict)))
    if verdict.failures:
        raise Error(*verdict.failures)


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A spec or a pulse table.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="Another.")],
    place: Annotated[
        Path | None, typer.Option("--as", metavar="PATH", help="Read both as if they stood at this path.")
    ] = None,
    effort: Level = 1,
) -> None:
    """Say what differs in meaning between two specs or tables."""
    from ..comparing import compare

    def meaning(path: Path) -> Program | Schedule:
        source = files.read(path, limits.DATA_BYTES)
        source = replace(source, name=str(place)) if place else source
        return (
            table.read(files.parse_json(source), source)
            if source.text.lstrip().startswith("{")
            else program.load(source)
        )

    if place:
        typer.echo(f"--- {place}")
    if Path("/dev/null") in (old, new):
        typer.echo("added" if old == Path("/dev/null") else "removed")
        return
    with terminal.progress() as tell:
        lines = compare(meaning(old), meaning(new), Effort(effort, tell))
    typer.echo("\n".join(lines) or "no difference in meaning")


@app.command()
def fmt(
    specs: Specs,
    check: Annotated[bool, typer.Option("--check", help="Change nothing; fail if a file would change.")] = False,
    stdout: Annotated[bool, typer.Option("--stdout", help="Print the result and change nothing.")] = False,
) -> None:
    """Rewrite specs in the one canonical layout."""
    from ..language.formatter import format_source

    mistakes, changed = Mistakes(), {}
    for spec in specs:
        with mistakes.caught():
            text = format_source(files.read(spec, limits.SPEC_BYTES))
            sys.stdout.write(text * stdout)
            # Git may check a file out with Windows line ends, which is no reason to fail.
            if spec.read_bytes().replace(b"\r\n", b"\n") != text.encode():
                changed[spec] = text
    if check and changed:
        message = f"{plural(len(changed), 'file')} would change: {listing(changed, 20)}"
        mistakes.add(error("not-formatted", message, None, "run `ddlang fmt`"))
    mistakes.check()
    if not stdout:
        write(changed)
        for spec in changed:
            typer.echo(f"formatted {spec}")


@app.command()
def plot(
    spec: Spec,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="PATH", help="A .png, .svg or .pdf file.")],
    recipe: RecipeName = None,
    settings: Settings = None,
    effort: Level = 1,
) -> None:
    """Draw the device, colored by class, and the pulse timeline."""
    from ..backends import figures
    from ..backends.plot import draw

    kind = _suffix(output, _PICTURES)
    figures.require()
    compiled = _build(_problem(spec, recipe, settings), effort)
    write({output: figures.render(draw(compiled.schedule, compiled.problem.device), kind)})


@app.command()
def new(name: Annotated[str, typer.Argument(metavar="NAME", help="The spec is NAME.dd.")]) -> None:
    """Write a commented starter spec."""
    path = Path(name if name.endswith(".dd") else f"{name}.dd")
    if path.exists():
        raise error("cannot-write", f"`{path}` already exists", None, "choose another name")
    write({path: Path(__file__).with_name("starter.dd").read_bytes()})
    typer.echo(f"wrote {path}; next: ddlang compile {path}")
