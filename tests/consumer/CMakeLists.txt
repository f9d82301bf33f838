# A project of its own, which uses an installed gr-slm.
cmake_minimum_required(VERSION 3.18)
project(loopback CXX)

find_package(gnuradio-slm 1.0 REQUIRED)
add_executable(loopback loopback.cc)
target_link_libraries(loopback gnuradio::gnuradio-slm gnuradio::gnuradio-blocks)
