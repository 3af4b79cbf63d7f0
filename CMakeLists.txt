# The core, its tests and its benchmarks. No server header is on the include path here, which keeps
# the core free of them. The extension itself is built by the Makefile.
cmake_minimum_required(VERSION 3.18)
project(metricidx CXX)

option(METRICIDX_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(METRICIDX_FUZZ "Build the fuzzers, which needs Clang" OFF)
option(METRICIDX_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
# Without CMake's usual -DNDEBUG, so that the tests run with assertions.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

# A fused multiply-add would give a distance other bits on another CPU.
add_compile_options(-ffp-contract=off -Wall -Wextra -Wno-missing-field-initializers)
# The Makefile explains this, and why a folder is one unit.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
if(METRICIDX_WERROR)
  add_compile_options(-Werror)
endif()
if(METRICIDX_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all
                      -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
  # Instrumentation makes GCC warn falsely of this. The extension's build still checks it.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
endif()

if(METRICIDX_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(Boost 1.74 REQUIRED CONFIG)
find_package(Eigen3 3.4 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBS REQUIRED IMPORTED_TARGET libhwy libxxhash)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/core/*.cpp)
add_library(core STATIC ${core_sources})
set_target_properties(core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
list(FILTER core_sources EXCLUDE REGEX "kernels\\.cpp$")
foreach(source ${core_sources})
  string(REGEX REPLACE ".*/([a-z]+)/[^/]+$" "\\1" folder ${source})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()
target_include_directories(core PUBLIC src)
target_link_libraries(core PUBLIC Boost::boost PkgConfig::LIBS PRIVATE Eigen3::Eigen)

enable_testing()
find_package(GTest REQUIRED)
add_library(test_support STATIC test/unit/scores.cpp test/unit/spaces.cpp test/unit/table.cpp)
target_include_directories(test_support PUBLIC test/unit)
target_link_libraries(test_support PUBLIC core GTest::gmock)

file(GLOB test_sources CONFIGURE_DEPENDS test/unit/*_test.cpp)
add_executable(unit_tests ${test_sources})
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 3)
target_link_libraries(unit_tests PRIVATE test_support GTest::gtest_main edlib)
add_test(NAME unit_tests COMMAND unit_tests)

if(METRICIDX_FUZZ)
  foreach(fuzzer fuzz_pages fuzz_kernels fuzz_cache fuzz_join)
    add_executable(${fuzzer} test/fuzz/${fuzzer}.cpp)
    target_link_libraries(${fuzzer} PRIVATE test_support -fsanitize=fuzzer)
  endforeach()
endif()

add_executable(edlib_peer bench/edlib_peer.cpp)
target_link_libraries(edlib_peer PRIVATE edlib)

add_executable(score_loop bench/score_loop.cpp)
target_include_directories(score_loop PRIVATE test/unit)
target_link_libraries(score_loop PRIVATE core)

find_package(benchmark QUIET)
if(benchmark_FOUND)
  add_executable(kernel_benchmarks bench/kernels.cpp)
  target_link_libraries(kernel_benchmarks PRIVATE core benchmark::benchmark)
endif()
