"""The report of a 3-D simulation."""

from pyfilo.fdm._simulation import Simulation
from pyfilo.fdm.plan._setup import SolverSetup
from pyfilo.plot._simulation import MAX_TRACES, record_section_height, spread_times
from pyfilo.report._page import Report


def simulation_report(setup: SolverSetup, simulation: Simulation) -> Report:
    report = Report("3-D simulation")
    report.text(simulation.describe()[-1], "good")
    for warning in simulation.warnings:
        report.text(warning, "warning")
    size, _, *accuracy = setup.describe()
    report.text(". ".join([size, *accuracy]) + ".")

    report.heading("Model")
    rotation = setup.frame.rotation if setup.frame else 0
    pointing = f"x points {rotation:g}° east of north" if rotation else "x is north and y east"
    caption = f"The floor, and sections through the source with the stations near them; {pointing}. Water is pale blue."
    with report.figure(caption, 11, 6) as figure:
        axes = figure.subplot_mosaic([["map", "x"], ["map", "y"]], width_ratios=[2, 3])
        simulation.plot_map(axes["map"])
        simulation.plot_section(axes["x"], along="x")
        simulation.plot_section(axes["y"], along="y")

    for plane, snapshots in simulation.snapshots.items():
        report.heading(f"Snapshots: {plane}")
        caption = "Divergence shows P waves, and rotation S waves. Each row keeps one scale, which is clipped."
        with report.figure(caption, 11, 5.5) as figure:
            times = spread_times(snapshots["time"].values)
            grid = figure.subplots(2, len(times), sharex=True, sharey=True)
            simulation.plot_snapshots(grid, plane=plane, times=times)

    for quantity, recorded in simulation.traces.data_vars.items():
        stations, components, _ = recorded.shape
        report.heading(str(quantity).capitalize())
        caption = "Each station's components share one scale, whose peak is printed on the right."
        caption += " Stations that would overlap are left out." * (stations > MAX_TRACES)
        with report.figure(caption, 11, record_section_height(stations)) as figure:
            simulation.plot_traces(figure.subplots(1, components, sharex=True, sharey=True), quantity=str(quantity))

    if len(simulation.summary["kinetic_energy"]["time_s"]) > 2:
        report.heading("Energy")
        with report.figure("It should fall once the sources have ended.", 8, 2.8) as figure:
            simulation.plot_energy(figure.subplots())
    return report
