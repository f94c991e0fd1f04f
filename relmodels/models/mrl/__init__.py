"""The proportional mean residual life model of Peiravi and Dehqanmongabadi."""
