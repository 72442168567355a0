# cmake -S . -B build -DPARETUNE=path/to/paretune && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(heater LANGUAGES C)

set(PARETUNE "${CMAKE_CURRENT_SOURCE_DIR}/../.." CACHE PATH "The checkout")
add_subdirectory("${PARETUNE}/c" paretune)
add_executable(heater heater.c)
target_link_libraries(heater paretune)
