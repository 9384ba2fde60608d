"""A design as a user holds it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from synth.approximation.transfer import TransferFunction
from synth.arrays import Complexes
from synth.circuit.circuit import OpAmp, Part
from synth.errors import InputError
from synth.export.design_json import read_record
from synth.export.files import design_as_json, files_of
from synth.export.folder import write_folder
from synth.export.record import Record
from synth.export.summary import design_line, design_summary
from synth.mask.quantities import PassbandGain
from synth.notes import warning
from synth.pipeline.editing import BY_HAND, judged_again, judgement_of, with_new_values
from synth.realization.topology import topology_named
from synth.solver.accurate import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_FILE_EDITED = "The file was changed since synth wrote it, so its parts were judged again."


@dataclass(frozen=True, repr=False)
class Design(Record):
    """A filter circuit with its parts, its verdict and its yield, as `design` and `load` return it.

    Printing it gives the summary; a notebook shows its schematic and response.

    Attributes
    ----------
    meets_spec : bool
        Whether it is stable, meets every requirement with nominal values, takes any `signal` without clipping, and
        reaches any `target_yield`.
    checked_with : str
        The simulator that gave the verdict, or "builtin".
    topology : str
        The circuit's form, such as "ladder" or "sallen-key".
    yield_estimate : YieldEstimate or None
        `estimate` and its 95% interval `low` to `high`, as fractions. None with ``samples=0``.
    ripple_edge_hz, cutoff_hz : tuple of float
        Where each skirt falls below the passband's peak by the ripple, and by 3.0103 dB, in Hz.
    notes, warnings, advice : tuple of str
        The choices made, what to beware of, and single changes that would mend a miss.

    Examples
    --------
    >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
    >>> design.meets_spec, design.family, design.order, design.topology
    (True, 'butterworth', 3, 'ladder')
    >>> [part.kind for part in design.parts]
    ['C', 'L', 'C']
    >>> round(design.measured["peak_gain_db"])
    0
    """

    @property
    def family(self) -> str:
        """The family of the response, such as "chebyshev". It is never "auto"."""
        return self.approximation.family

    @property
    def order(self) -> int:
        """The order of the low-pass prototype. A band-pass or band-stop has twice as many poles."""
        return self.approximation.order

    @property
    def parts(self) -> tuple[Part, ...]:
        """The resistors, inductors and capacitors, from input to output.

        Each has `ref`, `kind`, `value` in ohms, henries or farads, `tolerance` in percent, and `nodes`.
        """
        return self.circuit.own_parts

    @property
    def opamps(self) -> tuple[OpAmp, ...]:
        """The op-amps, each with its `ref` and its `nodes`: plus, minus and output."""
        return tuple(opamp for opamp in self.circuit.opamps if not opamp.is_differential)

    @property
    def differential_amplifiers(self) -> tuple[OpAmp, ...]:
        """The fully differential amplifiers of a balanced cascade.

        Each has `ref`, and `nodes`: plus, minus, positive output, negative output.
        """
        return tuple(opamp for opamp in self.circuit.opamps if opamp.is_differential)

    @property
    def measured(self) -> dict[str, float]:
        """The figures of the circuit with nominal values, each the worst over its bands.

        They are `ripple_db`, `attenuation_db`, `peak_gain_db` and `insertion_loss_db`; and, where they are judged,
        `return_loss_db` and `delay_s`.
        """
        return self.verdict.measured

    @property
    def transfer_function(self) -> TransferFunction:
        """The ideal response in rad/s, at the insertion gain and with the sign that the circuit was designed for."""
        ideal, circuit = self.approximation, self.circuit
        topology = topology_named(self.topology)
        if topology.matches_ends:
            gain_db = 20 * math.log10(circuit.drive / 2 * math.sqrt((circuit.load_ohm or 1) / circuit.source_ohm))
        else:
            gain_db = (self.mask.limit_on(PassbandGain) or 0.0) + ideal.reference_loss_db
        function, sign = ideal.transfer_function, -1 if topology.inverts(circuit) else 1
        return replace(function, log_gain=function.log_gain + gain_db * math.log(10) / 20, sign=sign)

    def with_values(self, values: Mapping[str, float | str]) -> "Design":
        """The same design with other values for some of its parts, judged again in full.

        Parameters
        ----------
        values : mapping of str to float or str
            New values by reference: numbers in ohms, henries or farads, or text such as "470 pF". Only these parts
            change. A crystal, a winding or a library's part cannot be given another value.

        Returns
        -------
        Design
            With its own verdict, yield, bench check and trimming. This design stays as it is.

        Examples
        --------
        >>> design = synth.design(passband="10 MHz", stopband="30 MHz", ripple=0.5, attenuation=40)
        >>> design.meets_spec, design.with_values({"C1": "1 nF"}).meets_spec
        (True, False)
        """
        circuit = with_new_values(self.circuit, self.stated_spec, values)
        return self if circuit == self.circuit else Design(**vars(judged_again(self, circuit, BY_HAND)))

    def to_zpk(self) -> tuple[Complexes, Complexes, float]:
        """The ideal response, `transfer_function`, in the form that scipy.signal takes.

        Returns
        -------
        zeros, poles : ndarray of complex
            In rad/s.
        gain : float
            The constant k in H(s) = k · Π(s - zero) / Π(s - pole).

        Examples
        --------
        >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
        >>> zeros, poles, gain = design.to_zpk()
        >>> len(zeros), len(poles), round(abs(poles[0]))  # 2π · 1 MHz
        (0, 3, 6283185)
        """
        return self.transfer_function.to_zpk()

    def response(self, frequencies_hz: "ArrayLike") -> Complexes:
        """The response of the circuit on the parts list, with its losses and op-amp models.

        Parameters
        ----------
        frequencies_hz : array_like
            In Hz.

        Returns
        -------
        ndarray of complex
            The insertion gain at each frequency, as a ratio of voltages: 1 is a wire from source to load.

        Examples
        --------
        >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
        >>> abs(design.response([1e3, 1e6])).round(3).tolist()
        [1.0, 0.707]
        """
        return solve(self.circuit, frequencies_hz).gain

    def to_pyspice(self) -> Any:
        """The circuit for PySpice. This imports PySpice, which is under the GPL.

        Returns
        -------
        PySpice.Spice.Netlist.Circuit
            With its source and load.

        Examples
        --------
        >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
        >>> "L1" in str(design.to_pyspice())
        True
        """
        from synth.spice.pyspice import to_pyspice

        return to_pyspice(self.circuit, self.spec.name)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the gain in dB against frequency, on the mask.

        Parameters
        ----------
        axes : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
        >>> design.plot(Figure().subplots()).get_ylabel()
        'Gain (dB)'
        """
        from synth.export.plots.draw import plot_response

        return plot_response(self, axes)

    def as_json(self) -> dict[str, Any]:
        """What design.json holds.

        Returns
        -------
        dict
            Plain values in Hz, dB, ohms, farads, henries and seconds; roots are [real, imaginary] in rad/s.

        Examples
        --------
        >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
        >>> design.as_json()["order"]
        3
        """
        return design_as_json(self)

    def files(self, report: bool = True) -> dict[str, str | bytes]:
        """What `save` writes, without writing it.

        Parameters
        ----------
        report : bool, default True
            Whether to include report.html, which takes most of the time.

        Returns
        -------
        dict of str to str or bytes
            Each file's content, by its name.

        Examples
        --------
        >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
        >>> "bom.csv" in design.files(report=False)
        True
        """
        return files_of(self, report=report)

    def save(self, folder: str | PathLike[str], report: bool = True) -> list[Path]:
        """Write the design's files, all of them or none.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        report : bool, default True
            Whether to include report.html, which takes most of the time.

        Returns
        -------
        list of pathlib.Path
            The files written.

        Examples
        --------
        >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
        >>> "filter.cir" in [path.name for path in design.save("out", report=False)]
        True
        """
        return write_folder(folder, self.files(report))

    def __str__(self) -> str:
        return design_summary(self)

    def __repr__(self) -> str:
        return f"<Design: {design_line(self)} It {'meets' if self.meets_spec else 'does NOT meet'} the spec.>"

    def _repr_html_(self) -> str:
        from synth.export.report import notebook_html

        return notebook_html(self)


def load(path: str | PathLike[str]) -> Design:
    """Read a saved design. The parts are judged again, in case the file was edited.

    Parameters
    ----------
    path : str or path
        A design.json, or the folder that holds one.

    Returns
    -------
    Design
        With the verdict of the parts that the file lists.

    Raises
    ------
    InputError
        If the file cannot be read, is no design, or has an edited spec.

    Examples
    --------
    >>> design = synth.design(family="butterworth", order=3, cutoff="1 MHz", capacitors="exact", inductors="exact")
    >>> written = design.save("out", report=False)
    >>> synth.load("out").parts == design.parts
    True
    """
    path = Path(path) / "design.json" if Path(path).is_dir() else path
    record, is_edited = read_record(path)
    if is_edited:
        try:
            return Design(**vars(judged_again(record, record.circuit, warning("edited", _FILE_EDITED))))
        except (ValueError, LookupError, ArithmeticError) as error:
            raise InputError(f"{path}: its edited circuit cannot be judged: {error}. Design it again.") from None
    # The op-amp's limits are not among what the file's digests cover.
    large_signal = judgement_of(record, record.circuit).large_signal if record.spec.signal else record.large_signal
    return Design(**vars(replace(record, large_signal=large_signal)))
