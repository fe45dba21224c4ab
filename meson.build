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
    '_kernels', '__pycache__', 'datasets/__pycache__', 'distributions/__pycache__',
    'inference/__pycache__', 'plotting/__pycache__', 'simulation/__pycache__',
  ],
)
