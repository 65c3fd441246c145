import io
import struct
import sys
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from morgan_search.errors import MissingExtraError
from morgan_search.files import mat
from morgan_search.files.load import load, read_variables
from morgan_search.model.entries import exact_matrix
from morgan_search.model.plant import Plant

MATRICES = {
    "A": np.array([[0, 0.1], [-2, -3]]),
    "B": np.array([[0.0, 2], [1, 0]]),
    "C": np.array([[1.0, 0]]),
}
PLANT = Plant(**MATRICES)


@pytest.fixture
def save(tmp_path, in_process):
    def save(variables, version="5", **options):
        path = tmp_path / "plant.mat"
        if version.startswith("v"):
            pytest.importorskip("matio").save_to_mat(path, variables, version=version)
        else:
            scipy.io.savemat(path, variables, format=version, **options)
        return path

    return save


def cell(*items):
    array = np.empty((len(items), 1), object)
    for k, item in enumerate(items):
        array[k, 0] = item
    return array


def ss_object(**changes):
    opaque = pytest.importorskip("matio.utils.matclass").MatlabOpaque
    data = {letter.lower(): matrix for letter, matrix in MATRICES.items()}
    delay = {"Input": np.zeros((2, 1)), "Output": np.zeros((1, 1)), "Internal": np.zeros((0, 1))}
    data |= {"d": np.zeros((1, 2)), "e": np.zeros((0, 0)), "Delay": delay, "Ts": 0.25} | changes
    names = {"InputName_": cell("fuel", "air"), "OutputName_": cell("")}
    return opaque({"Data_": opaque(data, "ltipack.ssdata"), **names}, "ss")


@pytest.mark.parametrize("version", ["4", "5", "v7", "v7.3"])
def test_versions_and_number_types(save, version):
    assert load(save(MATRICES, version)) == PLANT
    typed = {
        "A": MATRICES["A"].astype(np.float32),
        "B": scipy.sparse.csc_matrix(MATRICES["B"]),
        "C": MATRICES["C"].astype(np.int16),
    }
    assert load(save(typed, version)) == PLANT


@pytest.mark.parametrize("version", ["5", "v7.3"])
def test_struct_with_names_and_period(save, version):
    model = MATRICES | {"Ts": 0.5, "InputName": cell("fuel", "air"), "name": "rig"}
    plant = load(save({"data": {"rig": model}, "log": np.zeros((5000, 1))}, version))
    assert (plant.A, plant.dt, plant.inputs, plant.name) == (PLANT.A, 0.5, ("fuel", "air"), "rig")


def test_arrays_of_models_must_be_chosen_from(save, refusal):
    path = save({"m": cell(MATRICES | {"A": np.eye(2)}, MATRICES)})
    assert "m(1) (2 states, 2 inputs, 1 output), m(2)" in refusal(path)
    assert load(path, model="m(2)") == PLANT


def test_packed_matrices(save, refusal):
    packed = np.block([[MATRICES["A"], MATRICES["B"]], [MATRICES["C"], np.zeros((1, 2))]])
    assert load(save({"ABCD": packed, "nx": 2}, "4")) == PLANT
    assert "nx" in refusal(save({"ABCD": packed}))
    assert "nx" in refusal(save({"ABCD": packed, "nx": 3}))


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_ss_object(save, refusal, version):
    plant = load(save({"sys": ss_object(), **MATRICES}, version))
    assert plant == Plant(**MATRICES, dt=0.25)
    assert (plant.inputs, plant.outputs, plant.notes) == (("fuel", "air"), ("y1",), ())
    late = load(save({"sys": ss_object(Delay={"Input": np.ones((2, 1))})}, version))
    assert late.states == ("x1", "x2", "fuel(k-1)", "air(k-1)")
    assert "inside" in refusal(save({"sys": ss_object(Delay={"Internal": 1.0})}, version))
    assert load(save({"sys": ss_object(e=2 * np.eye(2))}, version)).A[1] == (-1, -1.5)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_other_objects_are_passed_over(save, version):
    pandas = pytest.importorskip("pandas")
    others = {"log": pandas.DataFrame({"t": [1.0]}), "mode": pandas.Categorical(["a", "b"])}
    plant = load(save({"rig": {"sys": ss_object()}, **others}, version))
    assert (plant, plant.notes) == (Plant(**MATRICES, dt=0.25), ())


def test_ss_object_of_octave(save):
    def instance(kind, **fields):
        record = np.array([[tuple(fields.values())]], [(name, object) for name in fields])
        return scipy.io.matlab.MatlabObject(record, kind)

    lti = instance("lti", tsam=-1.0, inname=cell("fuel", "air"))
    system = instance("ss", **{k.lower(): v for k, v in MATRICES.items()}, lti=lti)
    plant = load(save({"sys": system}))
    assert (plant.A, plant.dt, plant.inputs) == (PLANT.A, True, ("fuel", "air"))


def test_without_the_extra(save, refusal, monkeypatch, tmp_path):
    new = save(MATRICES, "v7.3").rename(tmp_path / "new.mat")
    only = save({"sys": ss_object()}, "v7").rename(new.with_name("only.mat"))
    both = save({"sys": ss_object(), **MATRICES}, "v7").rename(new.with_name("both.mat"))
    monkeypatch.setitem(sys.modules, "matio", None)
    assert load(save(MATRICES, do_compression=True)) == PLANT
    with pytest.raises(MissingExtraError, match="'matlab' extra"):
        load(new)
    assert "'matlab' extra" in refusal(only)
    assert "'matlab' extra" in load(both).notes[0]


BAD = [
    (np.array([[0, 1j], [0, 0]]), "complex"),
    (np.array([[0, np.nan], [0, 0]]), "row 1, column 2: 'nan' is not a finite number"),
    (np.zeros((2, 2, 2)), "3 dimensions"),
    (np.zeros((2, 3)), "must be square"),
    (np.zeros((0, 0)), "empty"),
    (np.zeros((1, 3000)), "limit"),
]


@pytest.mark.parametrize(("a", "cause"), BAD)
def test_bad_matrices(save, refusal, tmp_path, a, cause):
    assert cause in refusal(save(MATRICES | {"A": a}))
    np.savez(tmp_path / "p.npz", **MATRICES | {"A": a})
    assert cause in refusal(tmp_path / "p.npz")


def test_a_huge_sparse_matrix_is_not_expanded(save, refusal):
    assert "limit" in refusal(save(MATRICES | {"A": scipy.sparse.csc_matrix((10**6, 10**5))}))


@pytest.mark.parametrize("options", [{"version": "4"}, {}, {"do_compression": True}])
def test_a_cut_mat_file_is_refused(save, write, refusal, options):
    data = save(MATRICES, **options).read_bytes()
    for size in range(1, len(data) - 4, 3):
        assert refusal(write("cut.mat", data[:size]))


def test_exact_gains_come_back_as_texts(save, tmp_path):
    gains = [["1/3"], ["7" * 5000 + "/2"]]
    np.savez(tmp_path / "r.npz", G=np.array(gains))
    for found in (
        read_variables(save({"exact": {"G": np.array(gains, object)}}))["exact"],
        read_variables(tmp_path / "r.npz"),
    ):
        assert exact_matrix(found["G"], "G", max_digits=9999) == exact_matrix(
            gains, "G", max_digits=9999
        )


def test_the_guard_reads_a_sound_file_and_names_a_bad_one(tmp_path, write, refusal):
    scipy.io.savemat(tmp_path / "-p.MAT", MATRICES, appendmat=False)
    assert load(tmp_path / "-p.MAT") == PLANT
    assert "not a MAT-file" in refusal(write("text.mat", "1 2 3\n4 5 6\n" * 20))
    assert "save -v7" in refusal(write("octave.mat", "Octave-1-L\0"))


def test_the_guard_survives_a_crash_and_a_hang(write, refusal, monkeypatch, tmp_path):
    file = io.BytesIO()
    scipy.io.savemat(file, MATRICES)
    data = bytearray(file.getvalue())
    data[176] = 0  # the type of A's entries, which SciPy looks up unchecked
    assert "damaged" in refusal(write("bad.mat", bytes(data)))
    monkeypatch.setattr(mat, "MAX_MAT_SECONDS", 0.001)
    assert "seconds, the limit" in refusal(tmp_path / "bad.mat")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit on memory")
def test_a_mat_file_that_expands_hugely(write, refusal):
    file = io.BytesIO()
    scipy.io.savemat(file, {"A": np.eye(2)})
    header, element = file.getvalue()[:128], bytearray(file.getvalue()[128:])
    struct.pack_into("<I", element, 4, 2**31 + 48)
    struct.pack_into("<II", element, 32, 2**14, 2**14)
    struct.pack_into("<I", element, 52, 2**31)
    packed = zlib.compress(bytes(element) + bytes(2**20))
    path = write("huge.mat", header + struct.pack("<II", 15, len(packed)) + packed)
    assert "memory, the limit" in refusal(path)


def test_npz(tmp_path):
    path = tmp_path / "p.npz"
    np.savez_compressed(
        path,
        A=MATRICES["A"].astype(np.float32),
        B=np.array([0, 1]),
        C=np.array([True, False]),
        D=0,
        dt=True,
        inputs=["fuel"],
        extra=np.array([{"any": "object"}]),
    )
    plant = load(path)
    assert (plant, plant.inputs) == (Plant(PLANT.A, [0, 1], [1, 0], dt=True), ("fuel",))


def test_npz_is_never_unpickled(tmp_path, refusal):
    np.savez(tmp_path / "p.npz", **MATRICES | {"A": MATRICES["A"].astype(object)})
    assert "never unpickled" in refusal(tmp_path / "p.npz")


def test_damaged_and_huge_npz(tmp_path, write, refusal):
    np.savez(tmp_path / "p.npz", **MATRICES)
    data = (tmp_path / "p.npz").read_bytes()
    assert "not a readable .npz" in refusal(write("cut.npz", data[:-30]))
    changed = data.replace(struct.pack("<d", 0.1), struct.pack("<d", 0.2))
    assert "CRC" in refusal(write("changed.npz", changed))
    with zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A.npy", bytes(1000))
        archive.getinfo("A.npy").file_size = 2**30
    assert "limit" in refusal(tmp_path / "huge.npz")
