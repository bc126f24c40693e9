// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/onebit/dac_format.h>
#include <gnuradio/onebit/link.h>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace gr::onebit {

/*!
 * \brief A precoding algorithm. Derive from it to put your own into the precoder block.
 *
 * The built-in solvers write a level of their dac() to every antenna. On one machine their
 * output depends on the channel, the symbols and the options alone, not on batches or threads.
 * Only a waveform's measured level depends on its whole segment. Calls from several threads take
 * turns.
 */
class ONEBIT_API solver
{
public:
    using sptr = std::shared_ptr<solver>;

    //! Asked on the calling thread about every 50 ms; true abandons the batch.
    using interrupt = std::function<bool()>;

    virtual ~solver() = default;

    //! The DAC that its output is made for; one bit by default.
    virtual dac_format dac() const { return {}; }

    //! Whether it measures a waveform's level in each segment that comes without one.
    virtual bool measures_level() const { return false; }

    //! Whether a waveform's segment may ask for its signs, in place of its antennas.
    virtual bool packs_signs() const { return false; }

    /*!
     * \brief Fills the antennas of every segment. If interrupted, their values are unspecified.
     *
     * Where the link is_windowed(), a segment's history may be what those before it have filled.
     */
    virtual void solve(const link_format& format,
                       const std::vector<segment>& batch,
                       const interrupt& interrupted = {}) = 0;

    /*!
     * \brief What in the input so far has spoilt the result, with the cure; or an empty string.
     *
     * \param at_end Whether the input is complete. If not, the verdict may wait for more.
     */
    virtual std::string warning([[maybe_unused]] bool at_end) { return {}; }
};

/*!
 * \brief Parameters of NL1P, with the defaults of Section VI-A of Wu, Jiang, Liu, Shao
 * and Dai, arXiv:2110.11628. Iterations are counted by k = 1, 2, ...
 */
struct nl1p_options {
    bool accelerated = false; //!< ANL1P: an entry that reaches +-1 stays there.
    dac_format dac;           //!< Of one bit, or of more phases.
    std::optional<double>
        initial_penalty;          //!< The first lambda; if unset 0.001 M / 8, or 0.001 for QAM.
    double penalty_growth = 5.0;  //!< delta, lambda's factor from stage to stage.
    int max_stages = 100;         //!< Values of lambda, at most.
    int max_iterations = 500;     //!< For each value of lambda.
    double tolerance = 1e-3;      //!< A stage ends when x moves less than this.
    double dual_step = 0.2;       //!< rho = dual_step / |A|_2.
    double regularization = 0.01; //!< c_k = regularization / (rho k^decay).
    double regularization_decay = 0.05;
    double proximal_weight = 1.2; //!< tau_k = proximal_weight mean|A| k^growth.
    double proximal_growth = 0.1;
    bool relaxed_output = false; //!< For diagnosis: write the last iterate, unrounded.
    bool retry = true; //!< Solves a wrong or poor vector again. Without it, PSK is the paper's.
};

/*!
 * \param num_threads 0 uses every core that the process may run on.
 * \throws std::invalid_argument naming the option that is out of range.
 */
ONEBIT_API solver::sptr make_nl1p(const nl1p_options& options = {}, int num_threads = 0);

enum class amp_effort {
    low, //!< About NL1P's error rate, at the highest speed.
    normal,
    high,   //!< Keeps the best of many varied runs.
    highest //!< Many more, judged by the error rate at snr_db.
};

struct amp_options {
    amp_effort effort = amp_effort::normal;
    dac_format dac = {};               //!< Of one bit, or of more phases.
    std::optional<double> snr_db = {}; //!< 1 / noise variance, which the highest effort needs.
};

/*!
 * \brief Reinforced message passing and a local search: faster than NL1P, with fewer errors.
 *
 * With QAM it chooses one scale for the channel, so that a block may have any length.
 */
ONEBIT_API solver::sptr make_amp(const amp_options& options = {}, int num_threads = 0);

struct fit_options {
    amp_effort effort = amp_effort::normal; //!< How hard it tries.
    //! How far the gain is below unquantised zero forcing's; if unset, what suits the modulation.
    std::optional<double> backoff_db = {};
    std::optional<double> signal_power = {}; //!< As for make_levelled().
    //! Of 1 to 8 bits. With more than one, the gain is at most that for dac_format::power, and
    //! that if there is no back-off.
    dac_format dac = {};
};

/*!
 * \brief Gives each user its signal times a real gain, with the least squared error that a search
 * finds. It takes waveforms, also with taps or a narrow band, as well as PSK and QAM, on a single
 * carrier or OFDM.
 *
 * The gain is the same for all users, and depends on the channel and a waveform's level alone.
 * Only users so weak that the others would drown in distortion get less.
 */
ONEBIT_API solver::sptr make_fit(const fit_options& options = {}, int num_threads = 0);

/*!
 * \brief Brings waveforms to a power of 1 for \p inner, and warns of users whom that does not suit.
 *
 * \param signal_power Each user's, while it is on. If unset, it is measured in each segment.
 */
ONEBIT_API solver::sptr make_levelled(solver::sptr inner, std::optional<double> signal_power = {});

/*!
 * \brief Follows \p first, whose output must be one-bit on a single carrier, with a search over
 * single sign flips.
 *
 * The search never raises the sum of exp(-20 d) over the distances d from each user to its
 * decision boundaries, taken at unit transmit power with the channel scaled to unit RMS.
 */
ONEBIT_API solver::sptr make_polished(solver::sptr first, int num_threads = 0);

/*!
 * \brief Asks \p inner for each distinct symbol vector only once while the channel stays.
 *
 * Its output for a vector must depend on that vector and the channel alone. Solutions are kept
 * from batch to batch, in 4 MiB. QAM, OFDM and waveforms pass straight through.
 */
ONEBIT_API solver::sptr make_memoized(solver::sptr inner);

} // namespace gr::onebit
