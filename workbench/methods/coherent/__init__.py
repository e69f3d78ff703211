"""The methods for coherent detection, from a closed form to the full field."""
