project(
  'invweib', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.2',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)

subdir('src/invweib/_kernels')
install_subdir(
  'src/invweib',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: [
    '_kernels', '__pycache__', '_core/__pycache__', '_data/__pycache__',
    '_distributions/__pycache__', '_distributions/properties/__pycache__',
    '_fitting/__pycache__', '_regression/__pycache__', '_results/__pycache__',
    '_selection/__pycache__', '_simulation/__pycache__', '_uncertainty/__pycache__',
    '_goodness/__pycache__', '_nonparametric/__pycache__', '_uncertainty/prediction/__pycache__',
    'datasets/__pycache__', 'plotting/__pycache__',
  ],
)
