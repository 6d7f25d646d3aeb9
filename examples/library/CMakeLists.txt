# A project of its own. It uses the installed library, or with -DSOSGATE_GIT=URL builds it from a repository.
cmake_minimum_required(VERSION 3.25)
project(verdict LANGUAGES CXX)

if(SOSGATE_GIT)
  include(FetchContent)
  FetchContent_Declare(sosgate GIT_REPOSITORY ${SOSGATE_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(sosgate)
else()
  find_package(sosgate 0.1 REQUIRED)
endif()

add_executable(verdict verdict.cpp)
target_link_libraries(verdict PRIVATE sosgate::classifier)
