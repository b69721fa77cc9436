# README.md says how to build and run these.
fuzz_targets = {'decoder': [thb_decode_dep, header_deps, decode_deps]}
foreach name : ['audio', 'csv', 'image', 'metadata', 'npy', 'pnm', 'points', 'tiff', 'volume']
  fuzz_targets += {name: [thb_io_dep, thb_internal_dep]}
endforeach

fuzz_include = [include_directories('..'), public_include, private_include]
fuzz_entry = static_library('fuzz_entry', 'entry.cpp',
  include_directories: fuzz_include, build_by_default: false)

foreach name, deps : fuzz_targets
  # Without the option they are not built, but the linters still find them.
  executable('fuzz_' + name, name + '.cpp', name == 'decoder' ? ['thb_mutator.cpp'] : [],
    dependencies: deps,
    include_directories: fuzz_include,
    link_whole: fuzz_entry,
    link_args: '-fsanitize=fuzzer',
    build_by_default: get_option('fuzz'))
endforeach
