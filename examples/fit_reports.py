"""Fit reports: how infectious was the influenza that swept a boarding school in 1978?"""

from pathlib import Path

import epilexis

# Boys in bed on each day, of 763 (British Medical Journal, 4 March 1978).
Path("in_bed.csv").write_text("""\
date,in bed
1978-01-22,3
1978-01-23,8
1978-01-24,26
1978-01-25,76
1978-01-26,225
1978-01-27,298
1978-01-28,258
1978-01-29,233
1978-01-30,189
1978-01-31,128
1978-02-01,68
1978-02-02,29
1978-02-03,14
1978-02-04,4
""")

# The preset is an SIR model of the school, with guessed rates. Its compartment I is those in bed.
guess = epilexis.preset("boarding_school")
fit = epilexis.fit_cases("in_bed.csv", guess, outcome="I", free=["transmission", "recovery"])

low, high = fit.r0_interval
print(f"R0 is {fit.r0:.2f} (95% interval {low:.2f} to {high:.2f}).")
recovery = fit.estimates["recovery"]
days = [365 / rate for rate in (recovery.value, recovery.value_high, recovery.value_low)]
print("A boy stays in bed for {:.1f} days ({:.1f} to {:.1f}).".format(*days))

# Read these before trusting the numbers.
print("Warnings:", " ".join(fit.warnings) or "none")

# The fit is a scenario like any other, so test it on something that it has not seen.
infected = epilexis.simulate(fit.scenario).counts["cases"][-1]
print(f"By this model {infected:.0f} boys caught it. The school counted 512 who fell ill.")

fit.scenario.save("fitted.json")
