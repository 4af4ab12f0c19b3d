// The package's files, and how to read them. Bundlers know this form of URL, and copy the file.

export const assets = {
  simd128: new URL("./simd128.wasm", import.meta.url),
  scalar: new URL("./scalar.wasm", import.meta.url),
  builtin: new URL("./builtin.nnue", import.meta.url),
};

export async function read(url: URL): Promise<BufferSource> {
  // Node's `fetch` reads no files, and an import of `node:fs` would upset bundlers.
  if (url.protocol === "file:" && typeof globalThis.process?.getBuiltinModule === "function") {
    return process.getBuiltinModule("node:fs/promises").readFile(url);
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url}: the server answered ${response.status}`);
  return response.arrayBuffer();
}
