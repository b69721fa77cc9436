# README.md says how to build and run these.
fuzz_targets = ['audio', 'csv', 'decoder', 'image', 'metadata', 'npy', 'pnm', 'points', 'tiff',
  'volume']

fuzz_dep = declare_dependency(dependencies: [thb_io_dep, thb_internal_dep], include_directories: '..')
fuzz_entry = static_library('fuzz_entry', 'entry.cpp',
  dependencies: fuzz_dep, build_by_default: false)

foreach name : fuzz_targets
  # Without the option they are not built, but the linters still find them.
  executable('fuzz_' + name, name + '.cpp', name == 'decoder' ? ['thb_mutator.cpp'] : [],
    dependencies: fuzz_dep,
    link_whole: fuzz_entry,
    link_args: '-fsanitize=fuzzer',
    build_by_default: get_option('fuzz'))
endforeach
