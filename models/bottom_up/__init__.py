"""Travel times between blocks (Li, Zhao, Li and Ouyang), and by real streets."""
