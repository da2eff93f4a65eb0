project(
  'pyfilo', 'c', 'fortran',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'fortran_std=f2018'],
)

py = import('python').find_installation(pure: false)
subdir('src/fortran')

# A plugin's own Fortran is one module, built in the same forms as the framework's.
foreach plugin, module : {'rf': 'pulses'}
  source = files('plugins/pyfilo_@0@/fortran/@1@.f90'.format(plugin, module))
  foreach build, flags : builds
    name = '_@0@_@1@'.format(module, build)
    wrappers = custom_target(
      input: source,
      output: [name + 'module.c', name + '-f2pywrappers2.f90'],
      command: [py, '-m', 'numpy.f2py', '@INPUT@', '-m', name, f2py_options],
    )
    py.extension_module(
      name, source, wrappers, f2py_runtime,
      c_args: c_args, fortran_args: flags, link_language: 'fortran', override_options: ['fortran_std=legacy'],
      install: true, subdir: 'pyfilo_' + plugin,
    )
  endforeach
endforeach

packages = ['src/pyfilo']
foreach plugin : ['base', 'cmt', 'dc', 'envelope', 'examples', 'hk', 'legacy', 'rf']
  packages += 'plugins/pyfilo_' + plugin
endforeach
foreach package : packages
  install_subdir(package, install_dir: py.get_install_dir(), install_tag: 'python-runtime', exclude_directories: 'fortran')
endforeach
