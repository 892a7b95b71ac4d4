# make builds, and make -j4 run also runs every job, four at a time.
CXX ?= g++
# Other flags give other spikes with the same statistics.
ARCH ?= $(if $(findstring x86_64,$(shell $(CXX) -dumpmachine)),@X86_FLAG@)
FLAGS = @FLAGS@ $(ARCH)
BINARIES := $(addsuffix /main,$(wildcard builds/*))
JOBS := $(patsubst jobs/%,job-%,$(wildcard jobs/*))

.PHONY: all run $(JOBS)
all: $(BINARIES)
run: $(JOBS)
$(JOBS): job-%: $(BINARIES)
	@$(SHELL) ./run.sh $*

.SECONDARY:
builds/%/main: builds/%/steps.o builds/%/setup.o
	$(CXX) $(FLAGS) $^ -o $@
builds/%/steps.o: builds/%/steps.cpp
	$(CXX) $(FLAGS) @STEPS_LEVEL@ -I$(@D) -Iinclude -c $< -o $@
builds/%/setup.o: builds/%/setup.cpp
	$(CXX) $(FLAGS) @SETUP_LEVEL@ -I$(@D) -Iinclude -c $< -o $@
