// Binary arrays in figures.

const ARRAYS = { f4: Float32Array, f8: Float64Array };

/** The numbers in one of Python's `figures.packed` arrays; rows of them if it is a matrix. */
export function unpack({ dtype, bdata, shape }) {
  const text = atob(bdata);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const values = new ARRAYS[dtype](bytes.buffer);
  const [rows, columns] = shape.split(",").map(Number);
  if (columns === undefined) return values;
  return Array.from({ length: rows }, (_, row) => values.subarray(row * columns, (row + 1) * columns));
}
