# cmake --toolchain "$(wccpy -print-file-name=toolchain.cmake)" -B build
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR tricore)

if(NOT CMAKE_C_COMPILER)
    set(CMAKE_C_COMPILER wccpy)
endif()
set(CMAKE_EXECUTABLE_SUFFIX_C .elf)

# The host's libraries and headers are of no use on the board.
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)
