"""The sealed-bid energy hub auction of Zhong et al. (2018)."""
