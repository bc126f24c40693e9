// SPDX-License-Identifier: GPL-3.0-or-later
// Finds a user's pilots in a payload, and follows its phase and its level through the frame.
#pragma once

#include <gnuradio/onebit/link.h>
#include <optional>
#include <vector>

namespace gr::onebit::receiver {

//! A named one: PSK with a point at 1, or square QAM of unit mean energy.
struct constellation {
    int order;
    bool qam;
};

struct equalized {
    std::size_t kind;            //!< The row of pilots that was found.
    std::vector<sample> symbols; //!< With the pilots, on the scale of the points.
    std::vector<float> levels;   //!< At which each group's signal arrived.
};

//! For payloads of so many groups, each a pilot and then data symbols.
class equalizer
{
public:
    equalizer(std::size_t num_groups, std::size_t group_length);

    std::size_t num_groups() const { return d_num_groups; }
    std::size_t group_length() const { return d_group_length; }

    /*!
     * Takes a row of \p pilots and a constellation for each kind of payload. Returns nothing if
     * none of them is there, as when the frame serves only other users.
     */
    std::optional<equalized> equalize(const sample* received,
                                      const sample* pilots,
                                      const std::vector<constellation>& kinds) const;

private:
    struct match {
        std::size_t kind;
        double offset; //!< Of the carrier, in cycles a group.
    };

    std::vector<float> rms_levels(const sample* received) const;
    std::optional<match> find_pilots(const std::vector<sample>& symbols,
                                     const sample* pilots,
                                     std::size_t num_kinds) const;
    void follow_pilots(std::vector<sample>& symbols, const sample* pilots, double offset) const;
    float qam_gain(const std::vector<sample>& symbols, const sample* pilots, int order) const;
    void follow_decisions(equalized& payload, const sample* pilots, constellation points) const;

    template <typename Factor>
    void scale_group(std::vector<sample>& symbols, std::size_t group, Factor factor) const;

    const std::size_t d_num_groups;
    const std::size_t d_group_length;
    const std::vector<float> d_pilot_window;
    const std::vector<float> d_decision_window;
    std::vector<double> d_offsets; //!< Those that are tried.
    std::vector<sample> d_dft;     //!< A row for each. So few cost less than an FFT.
};

} // namespace gr::onebit::receiver
