"""Telling a file's format from its first bytes, and handing it to that format's reader."""

import io
import zipfile
from pathlib import Path

import numpy as np

from basins.checks import InputError
from basins.documents.text_files import HEAD, read_bytes, show
from sweeps.files import HDF5_SIGNATURE
from sweeps.spec.voltages import arrays
from sweeps.spec.voltages.lines import pieces_of
from sweeps.spec.voltages.options import Options, Reading
from sweeps.spec.voltages.sheets import read_workbook
from sweeps.spec.voltages.tables import read_table

LARGEST_FILE = 200_000_000

_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MATLAB_HEADER = 512  # bytes before the HDF5 of v7.3
_NOT_FOR_ARRAYS = ("sheet", "first_line", "last_line")


def _is_binary(content: bytes, path: Path) -> bool:
    is_matlab = (content.startswith(b"MATLAB") or path.suffix.lower() == ".mat") and b"\0" in content[:HEAD]
    return is_matlab or content.startswith((_NPY, _ZIP, HDF5_SIGNATURE, _OLD_EXCEL))


def _read_binary(content: bytes, options: Options) -> Reading:
    if content.startswith(_OLD_EXCEL):
        raise InputError("it is an old or a password-protected workbook. Save it as a plain .xlsx or as .csv")
    if content.startswith(_ZIP):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        arrays.check_unpacked(sum(member.file_size for member in members))
        if any(member.filename.startswith("xl/") for member in members):
            options.refuse("array", kind="a workbook")
            return read_workbook(content, options)
        if not any(member.filename.endswith(".npy") for member in members):
            raise InputError("it is an archive, but neither .npz nor .xlsx. Unpack it, or save it as one of those")
    options.refuse(*_NOT_FOR_ARRAYS, kind="a file of arrays")
    if content.startswith(_NPY):
        options.refuse("array", kind="a single array")
        try:
            array = np.load(io.BytesIO(content), allow_pickle=False)
        except ValueError:  # a pickle, or cut short
            array = np.array(None)
        return arrays.read_array(array, options)
    if content.startswith(_ZIP):
        return arrays.read_one_of(arrays.npz_arrays(content), options)
    if content.startswith(HDF5_SIGNATURE) or content.startswith(HDF5_SIGNATURE, _MATLAB_HEADER):
        return arrays.read_one_of(arrays.hdf5_arrays(content), options)
    return arrays.read_one_of(arrays.matlab_arrays(content), options)


def _read(content: bytes, path: Path, options: Options) -> Reading:
    if not _is_binary(content, path):
        options.refuse("sheet", "array", kind="text")
        return read_table(pieces_of(content, path), options)
    try:
        return _read_binary(content, options)
    except (InputError, ImportError):
        raise
    except Exception as error:  # damage makes the libraries raise anything, from a tokenizer's error to MemoryError
        raise InputError("it is damaged or cut short. Save it again") from error


def read_voltages(path: Path, options: Options) -> Reading:
    content = read_bytes(path, LARGEST_FILE)
    try:
        return _read(content, path, options)
    except InputError as error:
        raise InputError(f"file {show(path)}, {error}") from error.__cause__
