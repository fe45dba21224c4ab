project(
  'invweib', 'c',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.2',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)

subdir('src/invweib/_kernels')

# A build from a working tree would otherwise install its caches.
excluded = ['_kernels', '__pycache__']
foreach folder : [
  '_bayes', '_core', '_data', '_distributions', '_distributions/properties', '_fitting',
  '_goodness', '_nonparametric', '_regression', '_regression/data', '_regression/formulas',
  '_regression/search', '_resampling', '_results', '_selection', '_simulation', '_two_samples',
  '_uncertainty', '_uncertainty/prediction', 'datasets', 'plotting',
]
  excluded += folder / '__pycache__'
endforeach
install_subdir(
  'src/invweib',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: excluded,
)
