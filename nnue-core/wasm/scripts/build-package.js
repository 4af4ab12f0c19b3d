// Puts the two WebAssembly modules and the built-in net into dist/. tsc adds the JavaScript.

import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, rmSync } from "node:fs";

const TARGET = "wasm32-unknown-unknown";
const { CARGO = "cargo", CARGO_TARGET_DIR = "target", RUSTFLAGS = "" } = process.env;

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
copyFileSync("../nets/builtin.nnue", "dist/builtin.nnue");

for (const [backend, flags] of [
  ["scalar", RUSTFLAGS],
  ["simd128", `${RUSTFLAGS} -Ctarget-feature=+simd128`],
]) {
  const { status, error } = spawnSync(CARGO, ["build", "--locked", "--release", "--target", TARGET], {
    env: { ...process.env, CARGO_TARGET_DIR, RUSTFLAGS: flags },
    // The standard output is for the answer of `npm pack`.
    stdio: ["ignore", process.stderr, "inherit"],
  });
  if (status !== 0) {
    console.error(`${error?.message ?? "cargo failed"}. The build needs Rust and \`rustup target add ${TARGET}\`.`);
    console.error("On Debian 12, `.ci/run wasm` builds the package and the page without rustup's target.");
    process.exit(1);
  }
  copyFileSync(`${CARGO_TARGET_DIR}/${TARGET}/release/nnue_wasm.wasm`, `dist/${backend}.wasm`);
}
