"""Link costs, flows and the frequency-share assignment (Wang, Ye and Wang 2020)."""
