# The target `paretune`, built by Rust for the C toolchain in use.
cmake_minimum_required(VERSION 3.16)
project(paretune LANGUAGES C)

set(PARETUNE_RUST_TARGET "" CACHE STRING "Rust's name for the target; empty to ask the C compiler")

function(paretune_detect_target result cpu)
  # Flags come from the toolchain file, or from add_compile_options above this folder.
  separate_arguments(flags NATIVE_COMMAND "${CMAKE_C_FLAGS}")
  get_directory_property(options COMPILE_OPTIONS)
  list(FILTER options INCLUDE REGEX "^(-m|--target)")
  if(CMAKE_C_COMPILER_TARGET)
    list(APPEND flags "--target=${CMAKE_C_COMPILER_TARGET}")
  endif()
  file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/empty.c" "")
  execute_process(
    COMMAND "${CMAKE_C_COMPILER}" ${flags} ${options} -dM -E "${CMAKE_CURRENT_BINARY_DIR}/empty.c"
    OUTPUT_VARIABLE macros)

  set(abi eabi)
  if(macros MATCHES "__ARM_PCS_VFP ")
    set(abi eabihf)
  endif()
  if(macros MATCHES "__XTENSA__|__AVR__")
    message(FATAL_ERROR "Paretune does not support Xtensa or AVR. It runs on Arm Cortex-M and 32-bit RISC-V.")
  elseif(macros MATCHES "__ARM_ARCH_6M__")
    set(target thumbv6m-none-eabi)
  elseif(macros MATCHES "__ARM_ARCH_7M__")
    set(target thumbv7m-none-eabi)
  elseif(macros MATCHES "__ARM_ARCH_7EM__")
    set(target thumbv7em-none-${abi})
  elseif(macros MATCHES "__ARM_ARCH_8M_BASE__")
    set(target thumbv8m.base-none-eabi)
  elseif(macros MATCHES "__ARM_ARCH_8M_MAIN__")
    set(target thumbv8m.main-none-${abi})
    # As on the RP2350, whose FPU would otherwise lie idle.
    if(abi STREQUAL eabi AND macros MATCHES "__ARM_FP " AND macros MATCHES "__ARM_FEATURE_DSP ")
      set(${cpu} cortex-m33 PARENT_SCOPE)
    endif()
  elseif(macros MATCHES "__riscv_xlen 32" AND macros MATCHES "__riscv_float_abi_single")
    set(target riscv32imafc-unknown-none-elf)
  elseif(macros MATCHES "__riscv_xlen 32" AND macros MATCHES "__riscv_atomic")
    set(target riscv32imac-unknown-none-elf)
  elseif(macros MATCHES "__riscv_xlen 32" AND macros MATCHES "__riscv_compressed")
    set(target riscv32imc-unknown-none-elf)
  elseif(macros MATCHES "__i386__" AND macros MATCHES "__linux__")
    set(target i686-unknown-linux-gnu)
  elseif(macros MATCHES "__ELF__" AND NOT CMAKE_CROSSCOMPILING)
    set(target host)
  else()
    message(FATAL_ERROR "Paretune does not know this toolchain; set PARETUNE_RUST_TARGET")
  endif()
  set(${result} ${target} PARENT_SCOPE)
endfunction()

set(target "${PARETUNE_RUST_TARGET}")
set(cpu "")
if(NOT target)
  paretune_detect_target(target cpu)
endif()

set(archive "${CMAKE_CURRENT_BINARY_DIR}/libparetune.a")
add_custom_target(paretune_archive
  COMMAND "${CMAKE_COMMAND}" -E env "AR=${CMAKE_AR}" "CARGO_TARGET_DIR=${CMAKE_CURRENT_BINARY_DIR}/cargo"
          "${CMAKE_CURRENT_SOURCE_DIR}/build" ${target} "${archive}" ${cpu}
  BYPRODUCTS "${archive}"
  COMMENT "Building Paretune for ${target} ${cpu}"
  VERBATIM)

add_library(paretune STATIC IMPORTED GLOBAL)
add_dependencies(paretune paretune_archive)
set_target_properties(paretune PROPERTIES
  IMPORTED_LOCATION "${archive}"
  INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_SOURCE_DIR}/include"
  INTERFACE_LINK_OPTIONS "LINKER:--gc-sections")
