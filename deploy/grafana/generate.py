"""Write the Grafana dashboards: ``python deploy/grafana/generate.py [FOLDER]``."""

import argparse
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from grafana_foundation_sdk.builders import common, prometheus, stat, statetimeline, table, timeseries, trend
from grafana_foundation_sdk.builders import dashboard as builders
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.common import (
    BigValueColorMode,
    BigValueGraphMode,
    BigValueTextMode,
    LegendDisplayMode,
    LegendPlacement,
    ScaleDistribution,
    VisibilityMode,
)
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

Panel = stat.Panel | statetimeline.Panel | table.Panel | timeseries.Panel | trend.Panel
SomePanel = TypeVar("SomePanel", stat.Panel, statetimeline.Panel, table.Panel, timeseries.Panel, trend.Panel)

SOURCE = models.DataSourceRef(type_val="prometheus", uid="${datasource}")
RUN = "{{run}}"
BEARER = RUN + " user {{user}} {{direction}}"
LOGARITHMIC = common.ScaleDistributionConfig().type(ScaleDistribution.LOG).log(10)


def selector(name: str, *matchers: str) -> str:
    return f"cochannel_{name}{{{', '.join(matchers)}}}" if matchers else f"cochannel_{name}"


def chosen(expression: str) -> str:
    """Its series from the chosen runs, each with the label ``run``: addresses repeat from job to job."""
    return f'({expression} * on (job, instance) group_left (run) cochannel_run_info{{run=~"$run"}})'


def series(name: str, *matchers: str) -> str:
    return chosen(selector(name, *matchers))


def rate(name: str) -> str:
    return chosen(f"rate({selector(name)}[$__rate_interval])")


def last(name: str, *matchers: str) -> str:
    """Each run's latest value in the time range. The step is short enough to meet every run's last scrape."""
    return f"last_over_time({series(name, *matchers)}[$__range:1s])"


def filled(panel: SomePanel, title: str, queries: Mapping[str, str], *, instant: bool = False) -> SomePanel:
    """``queries`` maps a legend to its PromQL."""
    for letter, (legend, expression) in zip("ABCDEF", queries.items(), strict=False):
        query = prometheus.Dataquery().ref_id(letter).expr(expression).legend_format(legend)
        if isinstance(panel, table.Panel | trend.Panel):
            query.format(PromQueryFormat.TABLE)
        panel.with_target(query.instant() if instant else query.range())
    return panel.title(title).datasource(SOURCE)


def number(title: str, expression: str, unit: str = "locale", legend: str = RUN) -> stat.Panel:
    return (
        filled(stat.Panel(), title, {legend: expression}, instant=True)
        .unit(unit)
        .text_mode(BigValueTextMode.VALUE_AND_NAME)
        .color_mode(BigValueColorMode.NONE)
        .graph_mode(BigValueGraphMode.NONE)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .span(6)
        .height(4)
    )


def legend_below() -> common.VizLegendOptions:
    options = common.VizLegendOptions().show_legend(True)
    return options.display_mode(LegendDisplayMode.LIST).placement(LegendPlacement.BOTTOM)


def graph(title: str, queries: Mapping[str, str], unit: str = "short") -> timeseries.Panel:
    return filled(timeseries.Panel(), title, queries).unit(unit).legend(legend_below()).span(12).height(8)


def error_graph(title: str, queries: Mapping[str, str]) -> timeseries.Panel:
    note = "The axis is logarithmic, so a stretch with no errors is a gap."
    return graph(title, queries, "sci").decimals(2).scale_distribution(LOGARITHMIC).description(note)


def named(expression: str, label: str, *parts: str) -> str:
    """With a new ``label`` that joins the labels ``parts``."""
    return f'label_join({expression}, "{label}", " | ", {", ".join(map(json.dumps, parts))})'


def transformation(name: str, **options: object) -> models.DataTransformerConfig:
    return models.DataTransformerConfig(id_val=name, options=options)


def pivot(row: str, column: str) -> models.DataTransformerConfig:
    return transformation(
        "groupingToMatrix", rowField=row, columnField=column, valueField="Value", emptyValue="null"
    )


def curves(title: str, expression: str) -> trend.Panel:
    """A line for each curve, against the label ``x``. The panel needs that as a column of rising numbers."""
    query = named(expression, "line", "curve", "axis", "metric", "run")
    x_column = "x\\line"  # as the pivot names it
    return (
        filled(trend.Panel(), title, {"": query}, instant=True)
        .with_transformation(pivot("x", "line"))
        .with_transformation(
            transformation(
                "convertFieldType", conversions=[{"targetField": x_column, "destinationType": "number"}]
            )
        )
        .with_transformation(transformation("sortBy", sort=[{"field": x_column}]))
        .x_field(x_column)
        .show_points(VisibilityMode.ALWAYS)
        .span_nulls(True)
        .legend(legend_below())
        .span(12)
        .height(10)
    )


def error_curves(title: str, axis: str) -> trend.Panel:
    estimates = last("curve_error_ratio", f'axis="{axis}"', 'bound="estimate"')
    style = [
        models.DynamicConfigValue(id_val="unit", value="sci"),
        models.DynamicConfigValue(id_val="decimals", value=2),
        models.DynamicConfigValue(id_val="custom.scaleDistribution", value=LOGARITHMIC.build()),
    ]
    # Only the lines, whose names have bars in them: x stays a plain number on a linear axis.
    panel = curves(title, f"{estimates} > 0").override_by_regexp(r".* \| .*", style)
    return panel.description("The axis is logarithmic, so a point with no errors is left out.")


def intervals(title: str, expression: str, *row_labels: str) -> table.Panel:
    """A row for each estimate and its interval. Rows name their run, or one study's would hide another's."""
    rows = named(expression, "row", *row_labels, "run", "instance")
    panel = filled(table.Panel(), title, {"": rows}, instant=True)
    return panel.with_transformation(pivot("row", "bound")).decimals(2).span(12).height(12)


def totals() -> list[Panel]:
    return [
        number("Bits", f"8 * {last('payload_bytes_total')}"),
        number("Bit errors", last("bit_errors_total")),
    ]


def run_panels() -> list[Panel]:
    # A comparison drops the zeros, which a logarithmic axis cannot show.
    recent = {
        RUN + " bits": f"{rate('bit_errors_total')} / (8 * {rate('payload_bytes_total')}) > 0",
        RUN + " blocks": f"{rate('block_errors_total')} / {rate('blocks_total')} > 0",
        RUN + " target for bits": chosen("cochannel:bit_error_ratio:run_target"),
    }
    so_far = {RUN + " {{bound}}": series("point_bit_error_ratio", 'point="all"') + " > 0"}
    goodput = f"8 * {rate('goodput_bytes_total')} / {rate('air_seconds_total')}"
    return [
        *totals(),
        number("Block errors", last("block_errors_total")),
        number("Air time", last("air_seconds_total"), "s"),
        error_graph("Recent error rate", recent),
        graph("Active users", {RUN: series("active_users")}),
        error_graph("Bit error rate so far, with its 95 % interval", so_far),
        graph("Goodput, in air time", {RUN: goodput}, "bps"),
        graph("Air time against wall time", {RUN: rate("air_seconds_total")}, "percentunit"),
        graph("Lag behind the clock", {RUN: series("lag_seconds")}, "s"),
        graph("Cores at work, by stage", {RUN + " {{stage}}": rate("stage_seconds_total")}),
        graph("Batches in flight", {RUN: series("batches_in_flight")}),
        graph("Frames a second", {RUN + " {{direction}}": rate("frames_total")}),
        graph("Frame traffic", {RUN + " {{direction}}": rate("frame_bytes_total")}, "Bps"),
    ]


def study_panels() -> list[Panel]:
    running = series("point_state", 'state="running"')
    done = series("point_state", 'state="done"')
    names = {"0": ("waiting", "text"), "1": ("running", "orange"), "2": ("done", "green")}
    words = {code: models.ValueMappingResult(text=text, color=color) for code, (text, color) in names.items()}
    states = (
        filled(
            statetimeline.Panel(),
            "Each point's state",
            {"{{point}}": f"sum without (state) ({running} or 2 * {done})"},
        )
        .mappings([models.ValueMap(options=words)])
        .color_scheme(builders.FieldColor().mode(models.FieldColorModeId.PALETTE_CLASSIC))
    )
    on_an_axis = ('axis!=""', 'bound="estimate"')
    estimates = series("point_bit_error_ratio", 'bound="estimate"') + " > 0"
    return [
        number("Points done", last("points", 'state="done"')),
        number("Points so far", f"sum without (state) ({last('points')})"),
        *totals(),
        error_curves("Error rate against users", "users"),
        error_curves("Error rate against $axis", "$axis"),
        curves("Capacity: the most users", last("curve_answer", 'sought="users"', *on_an_axis)),
        curves("The SNR needed, in dB", last("curve_answer", 'sought!="users"', *on_an_axis)),
        states.span(12).height(12),
        intervals("Bit error rates, with 95 % intervals", last("point_bit_error_ratio"), "point").unit("sci"),
        intervals("Answers, with 95 % intervals", last("curve_answer"), "sought", "curve", "axis", "x"),
        number("Target", last("target_error_ratio"), "sci", RUN + " {{metric}}").decimals(2),
        error_graph("Bit error rate at each point", {"{{point}}": estimates}),
        graph("Bits at each point", {"{{point}}": f"8 * {series('point_payload_bytes')}"}),
        graph("Points in each state", {RUN + " {{state}}": series("points")}),
        graph("Bits scored, in wall time", {RUN: f"8 * {rate('payload_bytes_total')}"}, "bps"),
    ]


def traffic_panels() -> list[Panel]:
    delivered = last("link_delivered_datagrams_total")
    lost = last("link_lost_datagrams_total")
    mean_latency = f"{last('link_latency_seconds_sum')} / {last('link_latency_seconds_count')}"
    recently_lost = rate("link_lost_datagrams_total")
    recent_loss = f"{recently_lost} / ({recently_lost} + {rate('link_delivered_datagrams_total')})"
    latencies = {
        f"{BEARER} {name}": f"histogram_quantile({share}, {rate('link_latency_seconds_bucket')})"
        for name, share in (("median", 0.5), ("95th percentile", 0.95))
    }
    segments = {
        f"{BEARER} sent": rate("link_segments_total"),
        f"{BEARER} damaged": rate("link_damaged_segments_total"),
        f"{BEARER} sent again": rate("link_retransmissions_total"),
    }
    return [
        number("Datagrams offered", last("link_offered_datagrams_total"), legend=BEARER),
        number("Datagrams delivered", delivered, legend=BEARER),
        number("Lost on the air", f"{lost} / ({lost} + {delivered})", "percentunit", BEARER),
        number("Mean latency", mean_latency, "s", BEARER),
        graph("Goodput", {BEARER: f"8 * {rate('link_goodput_bytes_total')}"}, "bps"),
        graph("Recent loss on the air", {BEARER: recent_loss}, "percentunit"),
        graph("Latency, from the histogram's buckets", latencies, "s"),
        graph("Queue", {BEARER: series("link_queued_bytes")}, "bytes"),
        graph("Segments a second", segments),
        graph("Datagrams dropped", {BEARER + " {{reason}}": series("link_dropped_datagrams_total")}),
    ]


def cluster_panels() -> list[Panel]:
    alerts = 'count by (alertname) (ALERTS{alertname=~"Cochannel.*", alertstate="firing"}) or on () vector(0)'
    network = {
        "{{ip}} sent": "ray_node_network_send_speed",
        "{{ip}} received": "ray_node_network_receive_speed",
    }
    return [
        number("Hosts", "count(ray_node_cpu_count)", legend="reporting"),
        number("Alerts firing", alerts, legend="{{alertname}}"),
        number("Actors replaced", last("restarts_total")),
        number("Batches run again", last("batch_retries_total")),
        graph("Processor use", {"{{ip}}": "ray_node_cpu_utilization"}, "percent"),
        graph("Memory in use", {"{{ip}}": "ray_node_mem_used"}, "bytes"),
        graph("Network", network, "Bps"),
        graph("Ray's object store", {"{{instance}}": "sum by (instance) (ray_object_store_memory)"}, "bytes"),
        graph(
            "Hosts and actors of each run",
            {RUN + " hosts": series("hosts"), RUN + " actors": series("actors")},
        ),
        graph(
            "Recovery",
            {
                RUN + " actors replaced": series("restarts_total"),
                RUN + " batches run again": series("batch_retries_total"),
            },
        ),
    ]


def dashboard(name: str, title: str, since: str, panels: Sequence[Panel]) -> models.Dashboard:
    runs = (
        builders.QueryVariable("run")
        .label("Run")
        .datasource(SOURCE)
        .query("label_values(cochannel_run_info, run)")
        .refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .multi(True)
        .include_all(True)
        .all_value(".+")
        .current(models.VariableOption(text="All", value="$__all"))
    )
    board = (
        builders.Dashboard(f"Cochannel: {title}")
        .uid(f"cochannel-{name}")
        .tags(["cochannel"])
        .time(f"now-{since}", "now")
        .refresh("5s")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .link(
            builders.DashboardLink("Cochannel").type(models.DashboardLinkType.DASHBOARDS).tags(["cochannel"])
        )
        .with_variable(builders.DatasourceVariable("datasource").label("Source").type("prometheus"))
        .with_variable(runs)
    )
    if name == "study":
        board.with_variable(
            builders.QueryVariable("axis")
            .label("Axis")
            .datasource(SOURCE)
            .query('label_values(cochannel_curve_error_ratio{axis!="users"}, axis)')
            .refresh(models.VariableRefresh.ON_TIME_RANGE_CHANGED)
        )
    for panel_id, panel in enumerate(panels, start=1):
        board.with_panel(panel.id(panel_id))
    return board.build()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).with_name("dashboards"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, title, since, panels in (
        ("run", "live run", "5m", run_panels()),
        ("study", "study", "30m", study_panels()),
        ("traffic", "real traffic", "5m", traffic_panels()),
        ("cluster", "cluster", "30m", cluster_panels()),
    ):
        text = json.dumps(dashboard(name, title, since, panels), cls=JSONEncoder, indent=2, sort_keys=True)
        (folder / f"{name}.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
