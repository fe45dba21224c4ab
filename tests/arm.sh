#!/usr/bin/env bash
# Cross-build for aarch64, and run the kernels' tests under qemu-user. Arguments go to pytest.
# It needs an x86-64 Debian, but not root: packages are only unpacked, under build/arm.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/build/arm
host=$work/host target=$work/target site=$work/site

# unpack FOLDER ARCHITECTURE STATUS PACKAGE...: those packages, and what STATUS lacks for them.
unpack() {
  local folder=$1 apt=$work/apt-$2
  local options=(
    -qq -o APT::Architecture="$2" -o APT::Architectures="$2" -o Dir::State="$apt"
    -o Dir::State::status="$3" -o Dir::Cache="$apt" -o Debug::NoLocking=1
    -o APT::Sandbox::User="$(id -un)"
  )
  shift 3
  mkdir -p "$folder" "$apt"/{lists,archives}/partial
  apt-get "${options[@]}" update
  apt-get "${options[@]}" install --yes --download-only --no-install-recommends "$@"
  find "$apt/archives" -name '*.deb' -exec dpkg -x {} "$folder" \;
}

if [ ! -e "$work/unpacked" ]; then
  unpack "$host" amd64 /var/lib/dpkg/status qemu-user gcc-aarch64-linux-gnu
  unpack "$target" arm64 /dev/null python3 libpython3-dev libc6-dev libstdc++6 tzdata
  # An absolute link would lead out to this machine's own files.
  find "$target" -type l -lname '/*' | while read -r link; do
    ln -sfn "$target$(readlink "$link")" "$link"
  done
  version=$(readlink "$target/usr/bin/python3")
  python -m pip install --quiet --target "$site" --only-binary :all: \
    --python-version "${version#python}" --platform manylinux_2_28_aarch64 \
    --platform manylinux2014_aarch64 numpy scipy pytest pytest-xdist pytest-benchmark hypothesis mpmath
  touch "$work/unpacked"
fi

export PATH=$host/usr/bin:$PATH LD_LIBRARY_PATH=$host/usr/lib/x86_64-linux-gnu
cat >"$work/python" <<END
#!/bin/sh
export PYTHONHOME=$target/usr PYTHONPATH=$site:$work/installed OPENBLAS_NUM_THREADS=1
exec qemu-aarch64 -cpu neoverse-n1 -L $target -0 $work/python $target/usr/bin/python3 "\$@"
END
chmod +x "$work/python"
cat >"$work/cross.ini" <<END
[binaries]
c = ['aarch64-linux-gnu-gcc', '--sysroot=$target']
strip = 'aarch64-linux-gnu-strip'
python = '$work/python'
exe_wrapper = ['qemu-aarch64', '-L', '$target']

[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
END
[ -e "$work/build/build.ninja" ] || meson setup "$work/build" --cross-file "$work/cross.ini" \
  --prefix "$work" -Dpython.{plat,pure}libdir=installed -Dpython.bytecompile=-1
rm -rf "$work/installed"
meson install -C "$work/build" --quiet

OBJDUMP=aarch64-linux-gnu-objdump "$work/python" -m pytest -q -s benchmarks/test_vectorised.py --noconftest
[ $# -gt 0 ] || set -- tests/kernels/test_{simd,codes}.py tests/distributions/test_functions.py \
  tests/fitting/test_{likelihood,fit,large_samples}.py
"$work/python" -m pytest -q -n 2 --dist worksteal "$@"
