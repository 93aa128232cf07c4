"""``list``, ``show`` and ``inspect``."""

import warnings

from typer import echo

from .shared import AsJson, Assignments, ScenarioName, Seed, answer, app, load_scenario


@app.command("list")
def list_scenarios() -> None:
    """List the built-in scenarios, and the schemes that other packages have installed."""
    import tomllib

    from ..scenario.catalogue import built_in_scenarios, installed_schemes

    titles = {
        name: tomllib.loads(path.read_text("utf-8")).get("title", "")
        for name, path in built_in_scenarios().items()
    }
    for name, entries in installed_schemes().items():
        titles.setdefault(name, f"Installed: {entries[0].value}")
    width = max(map(len, titles))
    for name, title in titles.items():
        print(f"{name:{width}}  {title}")


@app.command()
def show(scenario: ScenarioName, assignments: Assignments = None) -> None:
    """Print a scenario with every key resolved, as TOML that runs as a file."""
    # TOML is UTF-8 whatever the locale.
    echo(load_scenario(scenario, assignments).to_toml().encode(errors="replace"), nl=False)


@app.command()
def inspect(
    scenario: ScenarioName, assignments: Assignments = None, seed: Seed = None, as_json: AsJson = False
) -> None:
    """Build a scenario's network without running it, and print its nodes, slots and sizes."""
    from ..inspection.overview import Overview
    from ..scenario.cautions import warn_of_vain_settings

    loaded = load_scenario(scenario, assignments, seed)
    for text in loaded.scheme.warnings():
        warnings.warn(text, stacklevel=1)
    warn_of_vain_settings([loaded])
    answer(lambda: Overview.of(loaded), str, as_json)
