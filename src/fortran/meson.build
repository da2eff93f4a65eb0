numerics = files(
  'common/constants.f90',
  'earth/layers.f90',
  'plane/interfaces.f90',
  'plane/plane_waves.f90',
  'plane/propagator.f90',
  'plane/reflectivity.f90',
  'records/steim.f90',
  'sampler/acceptance.f90',
  'sampler/batch.f90',
  'sampler/chain_swaps.f90',
  'sampler/gradients.f90',
  'sampler/ladder_arrays.f90',
  'sampler/likelihood.f90',
  'sampler/prior.f90',
  'sampler/proposals/covariance_steps.f90',
  'sampler/proposals/depth_weights.f90',
  'sampler/proposals/move_kinds.f90',
  'sampler/proposals/move_selection.f90',
  'sampler/proposals/random_walks.f90',
  'sampler/proposals/reversible_jumps.f90',
  'sampler/proposals/single_moves.f90',
  'sampler/proposals/step_coordinates.f90',
  'sampler/proposals/surrogate_walks.f90',
  'sampler/random_numbers.f90',
  'sampler/surrogate.f90',
  'search/voronoi.f90',
  'surface/all_modes.f90',
  'surface/eigenvectors.f90',
  'surface/medium_response.f90',
  'surface/observable_modes.f90',
  'surface/penetration_depth.f90',
  'surface/phase_derivatives.f90',
  'surface/root_search.f90',
  'surface/stiffness.f90',
  'surface/surface_waves.f90',
)
bindings = files('bindings/records.f90', 'bindings/sampler.f90', 'bindings/search.f90', 'bindings/waves.f90')

fortran = meson.get_compiler('fortran')
# None of these changes how NaN behaves. The inlining limit lets whole layer updates into the vector loops.
tuning = fortran.get_supported_arguments(
  '-fopenmp-simd', '-fno-math-errno', '-fno-trapping-math', '-fcx-limited-range', '-fno-semantic-interposition',
  '--param=max-inline-insns-auto=500', '-frecursive',
)
builds = {'baseline': tuning}
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mfma']
  builds += {
    'avx2': tuning + avx2,
    'avx512': tuning + avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mprefer-vector-width=512'],
  }
endif
if get_option('checked')
  builds += {'checked': ['-O1', '-g', '-frecursive', '-fcheck=bounds,do,mem,pointer', '-finit-real=nan']}
endif

includes = run_command(
  py, '-c', 'import numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())', check: true,
).stdout().strip().splitlines()
c_args = ['-I' + includes[0], '-I' + includes[1], '-DNPY_NO_DEPRECATED_API=NPY_1_9_API_VERSION']
f2py_runtime = custom_target(
  output: 'fortranobject.c',
  command: [py, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])', includes[1] / 'fortranobject.c', '@OUTPUT@'],
)

f2py_options = ['--lower', '--quiet', '--build-dir', '@OUTDIR@', '--f2cmap', files('bindings/kinds.f2cmap')]

# Only link-time optimisation can put the C prefetches inside the solver's loops, and it needs one GCC for both.
c = meson.get_compiler('c')
one_gcc = c.get_id() == 'gcc' and fortran.get_id() == 'gcc' and c.version() == fortran.version()
inlining = ['-flto', '-flto-partition=one', '-ffat-lto-objects']
inlining = one_gcc and c.has_multi_link_arguments(inlining) ? inlining : []

# The 3-D solver is a module of its own, so that nothing else loads OpenMP.
modules = {
  '': [numerics, bindings, [], []],
  '_fdm': [
    files(
      'common/constants.f90', 'fdm/averaging.f90', 'fdm/cells.f90', 'fdm/columns.f90', 'fdm/layout.f90',
      'fdm/prefetch.c', 'fdm/stability.f90', 'fdm/stepping.f90',
    ),
    files('bindings/fdm.f90'),
    [dependency('openmp', language: 'fortran')],
    inlining,
  ],
}
foreach stem, parts : modules
  foreach build, flags : builds
    name = stem + '_' + build
    wrappers = custom_target(
      input: parts[1],
      output: [name + 'module.c', name + '-f2pywrappers2.f90'],
      command: [py, '-m', 'numpy.f2py', '@INPUT@', '-m', name, f2py_options],
    )
    library = static_library(
      'kernels' + name, parts[0], parts[1],
      fortran_args: flags + parts[3], c_args: parts[3], dependencies: parts[2], pic: true,
    )
    py.extension_module(
      name, wrappers, f2py_runtime,
      c_args: c_args, link_with: library, link_language: 'fortran', override_options: ['fortran_std=legacy'],
      link_args: parts[3], dependencies: parts[2], install: true, subdir: 'pyfilo/_kernels',
    )
  endforeach
endforeach
