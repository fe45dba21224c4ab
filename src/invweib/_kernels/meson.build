cython = find_program('cython')
libm = meson.get_compiler('c').find_library('m', required: false)
numpy_include = run_command(
  py, '-c', 'import numpy; print(numpy.get_include())', check: true,
).stdout().strip()

# No -march=native, which would tie a wheel to one machine, and no -ffast-math, which breaks nan
# and inf. Forced inlining lets constant arguments specialise a loop.
common_flags = [
  '-fno-math-errno', '-fno-trapping-math', '-Wno-psabi',
  '-DCYTHON_INLINE=inline __attribute__((always_inline))',
  '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION',
  '-I' + numpy_include,
]
instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl'],
  }
endif

built_once = ['search', 'sums', 'prepared', 'cpu']
built_for_each = ['likelihood', 'quadrature', 'elementwise', 'binning', 'twister']

builds = []
foreach source : built_once
  builds += [[source, source, []]]
endforeach
foreach source : built_for_each
  foreach name, flags : instruction_sets
    builds += [[source, source + '_' + name, flags]]
  endforeach
endforeach

foreach build : builds
  c_source = custom_target(
    input: build[0] + '.pyx',
    output: build[1] + '.c',
    depfile: build[1] + '.c.dep',
    command: [
      cython, '-3', '--depfile', '--fast-fail', '-I', meson.current_source_dir(),
      '--module-name', 'invweib._kernels.' + build[1],
      '-X', 'cdivision=True,boundscheck=False,wraparound=False,auto_pickle=False',
      '@INPUT@', '-o', '@OUTPUT@',
    ],
  )
  py.extension_module(
    build[1], c_source,
    c_args: common_flags + build[2],
    dependencies: libm,
    subdir: 'invweib/_kernels',
    install: true,
  )
endforeach

py.install_sources('__init__.py', 'codes.py', 'threads.py', subdir: 'invweib/_kernels')
foreach stub : built_once + built_for_each
  py.install_sources(stub + '.pyi', subdir: 'invweib/_kernels')
endforeach
