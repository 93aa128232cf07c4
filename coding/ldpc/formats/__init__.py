"""The forms in which people keep a binary parity-check matrix H.

The format is told from the content, and any of them may be compressed with gzip.

- alist: the ones of H by columns and by rows, in either order.
- ``.qc`` files and 5G base graphs: tables of shifts.
- Text or CSV: a row of H on each line, as a spreadsheet, pandas, R or ``numpy.savetxt`` writes it. Zeros must
  be written.
- ``.npy``, ``.npz``: from ``numpy.save``, ``numpy.savez`` or ``scipy.sparse.save_npz``. Pickles are refused.
- ``.mat``: MATLAB's up to ``-v7``, or the text of Octave's ``save``, full or sparse. ``-v7.3`` is refused.

Of several variables in a file, the one named ``H`` is taken, or else the only matrix. Text may have any line
ends, UTF-16, blank lines, titles above the numbers, and comments after ``#``, ``%`` or ``//``. Spaces, tabs,
commas or semicolons separate the numbers. An inconsistent, truncated or non-binary file is refused with its
name and line.

A codeword starts with its message. If the last n - k columns are dependent, columns are moved, and
``code.columns`` gives each position's column in the file. A scenario writes a matrix from Python that has
over 100 entries as a label, such as ``324x648 matrix 5f0c1a2b``, and a string of Base64.

The limits are:

- 65,536 rows, as many columns, and 2^20 ones.
- 64 MiB for a file, on the disk and unpacked; 16 MiB for alist, tables of shifts and Octave's text.
- 2^29 for the checks that need dense elimination, times n.
- 2^28 entries for a seeded matrix, one over GF(3), and the generator's parity part in FFMA.

A binary matrix of over 2^24 entries is first made nearly triangular (Richardson and Urbanke, "Efficient
encoding of low-density parity-check codes"), and only the checks that are left over are eliminated. That
admits 5G's largest codes and DVB-S2's 64,800 bits.
"""
