cmake_minimum_required(VERSION 3.16)
project(thb-examples C CXX)

find_package(thb 1.0 REQUIRED)

add_executable(example_cpp example.cpp)
target_link_libraries(example_cpp thb::thb)

add_executable(example_c example.c)
target_link_libraries(example_c thb::thb)

add_executable(decode decode.c)
target_link_libraries(decode thb::decode)
