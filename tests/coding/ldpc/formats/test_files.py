import gzip
import io
import pickle
import re
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from cochannel.coding.ldpc import read_code
from cochannel.coding.ldpc.formats.unpacking import MAX_BYTES
from support.ldpc import HAMMING, as_alist


def saved(save, *values, **options):
    file = io.BytesIO()
    save(file, *values, **options)
    return file.getvalue()


def table(separator, cells=("0", "1"), before="", after=""):
    return "".join(before + separator.join(cells[bit] for bit in row) + after + "\n" for row in HAMMING)


def labelled(heading, labels):
    return heading + "".join(f"{a},{b}\n" for a, b in zip(labels, table(",").split(), strict=True))


def octave(kind, body, name="H"):
    start = "# Created by Octave 8.4.0\n# name: n\n# type: scalar\n7\n\n\n"
    return start + f"# name: {name}\n# type: {kind}\n{body}\n\n"


BY_COLUMNS = "# ndims: 2\n 3 7\n" + "".join(f" {bit}\n" for bit in HAMMING.T.ravel())
TRIPLES = "".join(f"{row + 1} {column + 1} 1\n" for column, row in np.argwhere(HAMMING.T))
FORMS = {
    "rows-first.alist": as_alist(HAMMING.T),
    "alist.txt": as_alist(HAMMING),
    "titled.alist": "Hamming code\n" + as_alist(HAMMING).replace(" ", ";").replace("\n", ";;;\r\n"),
    "h.alist.gz": gzip.compress(as_alist(HAMMING).encode("utf-16")),
    "savetxt.txt": saved(np.savetxt, HAMMING, header="H"),
    "savetxt.csv": saved(np.savetxt, HAMMING, delimiter=",", fmt="%d"),
    "dense.alist": table(" "),
    "excel.csv": "\ufeffsep=;\n;;;\n" + table(";", ("0,0", "1,0"), before=";", after=";") + ";;;\n",
    "tabs.txt": table("\t", ("0,00", "1,00")),
    "quoted.csv": table(",", ('"FALSE"', '"TRUE"')).replace("\n", "\r"),
    "digits.txt": "% Hamming\n" + table(""),
    "pandas.csv": labelled(",0,1,2,3,4,5,6\n", range(3)),
    "pandas-no-index.csv": "0,1,2,3,4,5,6\n" + table(","),
    "r.csv": labelled('"","V1","V2","V3","V4","V5","V6","V7"\n', ['"1"', '"2"', '"3"']),
    "transposed.txt": saved(np.savetxt, HAMMING.T),
    "h.npy": saved(np.save, np.asfortranarray(HAMMING, bool)),
    "h.npy.gz": gzip.compress(saved(np.save, HAMMING.astype(">f4"))),
    "dense.npz": saved(np.savez_compressed, HAMMING),
    "named.npz": saved(np.savez, G=np.ones((4, 7)), H=HAMMING, n=7),
    **{
        f"{kind}.npz": saved(sparse.save_npz, sparse.coo_matrix(HAMMING).asformat(kind))
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
    "dense.mat": saved(scipy.io.savemat, {"checks": HAMMING, "n": 7, "note": "text", "more": {"a": 1}}),
    "sparse.mat": saved(scipy.io.savemat, {"H": sparse.csc_array(HAMMING == 1)}, do_compression=True),
    "version-4.mat": saved(scipy.io.savemat, {"H": HAMMING.astype(float)}, format="4"),
    "octave.mat": octave("matrix", "# rows: 3\n# columns: 7\n" + table(" ", before=" ")),
    "octave-bool.mat": octave("bool matrix", BY_COLUMNS, name="checks").replace("\n", "\r\n"),
    "octave-sparse.mat": octave("sparse matrix", "# nnz: 12\n# rows: 3\n# columns: 7\n" + TRIPLES),
}


@pytest.fixture
def load(tmp_path):
    def from_content(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_code(tmp_path / name)

    return from_content


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_code(load, name):
    code = load(name, FORMS[name])
    assert (code.n, code.k) == (7, 4)
    assert np.array_equal(code.mother.checks, HAMMING)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file ran code",)


def npy_header(shape):
    return saved(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


CSR = {"format": b"csr", "data": [1], "indptr": [0, 1, 1]}
FAULTS = {
    "empty.csv": ("", "line 1: the file holds no matrix"),
    "gf4.alist": ("4 2 4\n2 3\n", "line 1: this is a non-binary code, over GF(4)"),
    "pairs.alist": ("2 1\n1 2\n1 1\n2\n1 3\n", "line 5: column 1 lists 2 entries"),
    "gf4.csv": ("1,1,0,1\n1,0,3,0\n", "line 2: in column 3, a parity-check matrix must hold whole numbers"),
    "gf4.npy": (saved(np.save, 3 * HAMMING), "Non-binary codes are not read"),
    "shifts.txt": ("39 19 -1 0\n", "the lifting size Z"),
    "ragged.txt": (table(" ")[:-3], "line 3: this row has 6 entries, but the first has 7"),
    "blank-zeros.txt": (table("\t", ("", "1")), "line 1: column 3 is empty"),
    "blank-corner.csv": (table(",")[1:], "line 2: this row starts in a column that line 1 leaves empty"),
    "formula.csv": ("#DIV/0!" + table(",")[1:], "line 1: column 1 must be 0 or 1, not 'DIV/0!'"),
    "slip.txt": (table(" ").replace("1", "l", 1), "line 1: column 1 must be 0 or 1, not 'l'"),
    "slip-in-digits.txt": (table("").replace("0", "O", 1), "line 1: column 1 must be 0 or 1"),
    "nan.npy": (saved(np.save, HAMMING * np.nan), "not nan"),
    "vector.npy": (saved(np.save, HAMMING[0]), "must have two axes"),
    "objects.npy": (saved(np.save, np.array([Trap()])), "pickled Python objects"),
    "objects.npz": (saved(np.savez, H=np.array([Trap()])), "pickled Python objects"),
    "h.pkl": (pickle.dumps(Trap()), "it is a pickle"),
    "two.npz": (saved(np.savez, A=HAMMING, B=HAMMING), "named H, but it holds 'A', 'B'"),
    "generator.mat": (saved(scipy.io.savemat, {"G": HAMMING}), "named G, like a generator"),
    "hdf5.mat": (b"MATLAB 7.3 MAT-file" + bytes(200), "'-v7'"),
    "picture.png": (b"\x89PNG\r\n\x1a\n\0\0\0\0", "neither text nor"),
    "claims-much.npy": (npy_header((60000, 60000)), "cut short"),
    "wide.npz": (saved(np.savez, **CSR, indices=[0], shape=[2, 10**12]), "must have 1 to 65536 rows"),
    "stray-index.npz": (saved(np.savez, **CSR, indices=[10**8], shape=[2, 3]), "must be < 3"),
    "wide.qc": ("2 1 999999999\n0 0\n", "line 1: a parity-check matrix must have 1 to 65536 rows"),
    "heavy.qc": ("64 32 1000\n" + ("5 " * 64 + "\n") * 32, "at most 1048576 non-zero entries"),
    "padded.alist": ("7 3\n" + ("0 " * 2**19 + "\n") * 16, "may hold at most 16 MiB"),
    "blank.txt": ("\n" * 2**20, "more than the limit of 524288 lines"),
    "long.txt": ("0 " * 2**21, "line 1 is longer than the limit"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_file_is_refused_with_its_name_and_the_cause(load, name):
    content, message = FAULTS[name]
    with pytest.raises(ValueError, match=f"{re.escape(name)}.*{re.escape(message)}"):
        load(name, content)


def deflated_zeros(start=b""):
    """Raw deflate of ``start`` and 4 GiB of zeros, made by repeating one flushed block."""
    packer = zlib.compressobj(wbits=-15)
    first = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    return first + (packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)) * 2**12


def mat_bomb():
    stream = b"\x78\x9c" + deflated_zeros(struct.pack("<II", 14, 2**31))
    return FORMS["dense.mat"][:128] + struct.pack("<II", 15, len(stream)) + stream


def npz_bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("H.npy", deflated_zeros(npy_header((2**14, 2**14))))
        archive.filelist[0].compress_type = zipfile.ZIP_DEFLATED
        archive.filelist[0].file_size = 2**31
    return file.getvalue()


@pytest.mark.parametrize("bomb", [lambda: gzip.compress(b"")[:10] + deflated_zeros(), mat_bomb, npz_bomb])
def test_a_bomb_is_refused_without_being_unpacked(load, bomb):
    content = bomb()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="more than the limit of 64 MiB"):
            load("bomb", content)
        assert tracemalloc.get_traced_memory()[1] < 4 * MAX_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore:the matrix is read")
@pytest.mark.parametrize(
    "name", ["h.alist.gz", "h.npy", "csr.npz", "dense.mat", "sparse.mat", "version-4.mat"]
)
def test_damage_to_a_binary_file_is_never_more_than_a_value_error(load, name):
    rng = np.random.default_rng(0)
    whole = FORMS[name]
    messages = []
    for place in rng.integers(len(whole), size=60):
        for content in (whole[:place], whole[:place] + rng.bytes(1) + whole[place + 1 :]):
            try:
                load(name, content)
            except ValueError as error:
                messages.append(str(error))
    assert len(messages) >= 30
    assert all(name in message for message in messages)
