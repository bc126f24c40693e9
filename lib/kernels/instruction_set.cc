// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"
#include "solvers/require.h"
#include "targets.h"
#include <gnuradio/onebit/instruction_set.h>
#include <hwy/targets.h>
#include <atomic>
#include <cstdlib>

namespace gr::onebit {

namespace {

struct target {
    std::string name;
    const kernels* functions;
};

std::string name_of(std::int64_t bit)
{
    if (bit == HWY_SCALAR || bit == HWY_EMU128)
        return "portable";
    if (bit == HWY_AVX3)
        return "avx512";
    std::string name = hwy::TargetName(bit);
    for (char& letter : name)
        letter = std::tolower(letter);
    return name;
}

const std::vector<target>& usable_targets()
{
    static const auto targets = [] {
        std::vector<target> found;
        const auto supported = hwy::SupportedTargets() | HWY_SCALAR | HWY_EMU128;
        for (auto bits = supported & compiled_targets(); bits != 0; bits &= bits - 1)
            found.push_back({ name_of(bits & -bits), &kernels_for(bits & -bits) });
        return found;
    }();
    return targets;
}

const target* find_target(const char* argument, const std::string& name)
{
    std::string names;
    for (const auto& candidate : usable_targets()) {
        if (candidate.name == name)
            return &candidate;
        names += (names.empty() ? "" : ", ") + candidate.name;
    }
    require(false, argument, "'" + name + "'", "one of " + names + " on this machine");
    return nullptr;
}

std::atomic<const target*>& active_target()
{
    static std::atomic<const target*> active = [] {
        constexpr auto variable = "ONEBIT_INSTRUCTION_SET";
        const char* name = std::getenv(variable);
        return name && *name ? find_target(variable, name) : &usable_targets().front();
    }();
    return active;
}

} // namespace

const kernels& active_kernels() { return *active_target().load()->functions; }

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const auto& usable : usable_targets())
        names.push_back(usable.name);
    return names;
}

std::string instruction_set() { return active_target().load()->name; }

void set_instruction_set(const std::string& name)
{
    active_target() = find_target("instruction set", name);
}

} // namespace gr::onebit
