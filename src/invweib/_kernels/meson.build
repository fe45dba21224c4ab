cython = find_program('cython')
libm = meson.get_compiler('c').find_library('m', required: false)
numpy_include = run_command(
  py, '-c', 'import numpy; print(numpy.get_include())', check: true,
).stdout().strip()
cythonize = [
  cython, '-3', '--depfile', '--fast-fail', '-I', meson.current_source_dir(),
  '-X', 'cdivision=True,boundscheck=False,wraparound=False,auto_pickle=False,binding=False',
  '@INPUT@', '-o', '@OUTPUT@',
]

# No -march=native, which would tie a wheel to one machine, and no -ffast-math, which breaks nan
# and inf.
common_flags = [
  '-fno-math-errno', '-fno-trapping-math', '-Wno-psabi',
  '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION',
  '-I' + numpy_include,
]
# In the vector kernels, forced inlining lets constant arguments specialise a loop.
vector_flags = ['-DCYTHON_INLINE=inline __attribute__((always_inline))']
# GCC would fill a few vectors by a string instruction, which is slow to start.
vector_flags += meson.get_compiler('c').get_supported_arguments(
  '-fno-tree-loop-distribute-patterns',
)
instruction_sets = {'baseline': vector_flags}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': vector_flags + ['-mavx2', '-mfma'],
    'avx512': vector_flags + ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl'],
  }
endif

built_once = [
  'optimize/search', 'optimize/law_coordinates', 'likelihood/prepared', 'integrals/series/series',
  'sampling/importance', 'intervals/delta', 'likelihood/checksum', 'cpu',
]
built_for_each = [
  'family/family', 'likelihood/likelihood', 'family/elementwise', 'integrals/quadrature',
  'likelihood/binning', 'likelihood/regression', 'sampling/generators', 'goodness/edf',
]
one_lane = ['optimize/search', 'optimize/law_coordinates', 'likelihood/prepared']
# GCC would leave the jets' arithmetic in functions, and copy whole jets to and from them.
one_lane_flags = ['-DINVWEIB_ONE_LANE']
one_lane_flags += meson.get_compiler('c').get_supported_arguments('--param=early-inlining-insns=120')
# Mostly scalar logic around a few short loops, which gains nothing from being unrolled or cloned.
lightly_optimised = ['integrals/quadrature', 'integrals/series/series']
light_flags = ['-O2', '-UCYTHON_INLINE']
# On x86, GCC interleaves independent chains of arithmetic only if asked. Unrolling each loop
# over a whole block would gain nothing there, and slow the build.
interleaved = ['family/family', 'family/elementwise']
interleaving_flags = meson.get_compiler('c').get_supported_arguments(
  '-fschedule-insns', '-fsched-pressure', '--param=max-completely-peel-times=8',
)

foreach path : built_once + built_for_each
  name = path.split('/')[-1]
  c_source = custom_target(
    input: path + '.pyx',
    output: name + '.c',
    depfile: name + '.c.dep',
    command: cythonize + ['--module-name', 'invweib._kernels.' + name],
  )
  foreach set, flags : path in built_once ? {'': []} : instruction_sets
    module = set == '' ? name : name + '_' + set
    # Few x86 machines lack AVX2, so their baseline is not worth a third of the build's time.
    # The generators are quick to build, and rely on the compiler to vectorise them.
    spare = set == 'baseline' and instruction_sets.has_key('avx2') and name != 'generators'
    flags += spare or path in lightly_optimised ? light_flags : []
    flags += path in one_lane ? one_lane_flags : []
    flags += path in interleaved and set != 'baseline' ? interleaving_flags : []
    py.extension_module(
      module, c_source,
      # One C file serves every instruction set, under a new name for its entry point.
      c_args: common_flags + flags + [f'-DPyInit_@name@=PyInit_@module@'],
      dependencies: libm,
      subdir: 'invweib/_kernels',
      install: true,
    )
  endforeach
  py.install_sources(name + '.pyi', subdir: 'invweib/_kernels')
endforeach

api_pyx = custom_target(
  input: ['cython_api/generate.py', 'cython_api/head.pyx', '../cython_api.pxd'],
  output: 'cython_api.pyx',
  command: [py, '@INPUT@', '@OUTPUT@'],
)
api_c = custom_target(
  input: api_pyx,
  output: 'cython_api.c',
  depfile: 'cython_api.c.dep',
  command: cythonize + [
    '--module-name', 'invweib.cython_api', '-I', meson.project_source_root() / 'src',
  ],
)
# It only passes its arguments on, so optimising it would be a waste of the build's time.
py.extension_module(
  'cython_api', api_c,
  c_args: common_flags + ['-Og'],
  dependencies: libm,
  subdir: 'invweib',
  install: true,
)

py.install_sources('__init__.py', 'codes.py', subdir: 'invweib/_kernels')
