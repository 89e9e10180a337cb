#!/usr/bin/env bash
# Builds the Python package and the binary, and runs the package's tests. Arguments go to pytest.
# With --lint alone, it checks the project's Python, and the Rust of the package, instead.
# With --sdist alone, it checks that a wheel built from the source distribution is whole and runs.
# All that it installs goes under target/. The Spark tests need Java 17.
set -euo pipefail
cd "$(dirname "$0")/.."

export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/target}"
export VIRTUAL_ENV="$CARGO_TARGET_DIR/venv"
[ -x "$VIRTUAL_ENV/bin/python" ] || python3 -m venv "$VIRTUAL_ENV"
export PATH="$VIRTUAL_ENV/bin:$PATH"
python -m pip install --quiet --disable-pip-version-check --requirement python/requirements-test.txt

if [ "$*" = --lint ]; then
    ruff format --no-cache --check .
    ruff check --no-cache .
    mypy
    for manifest in python/Cargo.toml benches/race/native/Cargo.toml benches/cores_rivals/Cargo.toml; do
        cargo fmt --manifest-path "$manifest" --check
        cargo clippy --manifest-path "$manifest" --all-targets -- -D warnings
    done
    exit
fi

install() {
    MATURIN_PEP517_ARGS="--profile dev" python -m pip install --quiet --disable-pip-version-check \
        --no-build-isolation --no-deps --no-cache-dir --force-reinstall "$@"
}

if [ "$*" = --sdist ]; then
    site=$CARGO_TARGET_DIR/sdist
    rm -rf "$site"
    maturin sdist --manifest-path python/Cargo.toml --out "$site"
    install --target "$site" "$site"/*.tar.gz
    ls "$site"/slabtree-*.dist-info/licenses/LICENSE-{APACHE,MIT}
    PYTHONPATH=$site "$site/bin/slabtree" cover examples/data/genes.bed --emit merged | grep -x $'chr1\t100\t900'
    exit
fi

cargo build --quiet --bin slabtree
install ./python
SLABTREE="$CARGO_TARGET_DIR/debug/slabtree" exec python -m pytest python "$@"
