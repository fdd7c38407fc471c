"""Routes from a depot to the metro, their riders and their vehicles (Xiong et al. 2019)."""
